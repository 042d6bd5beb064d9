// Implements the part of a schedule that gives the *timed* doses, which are those whose times depend on the
// parameters.
//
// Such a time cannot be a stop, since each system has its own. It is the root of t - (offset + shift), where
// the offset is a number and the shift is a formula. So it is located and differentiated like any switch.
//
// Doses that share the same shift keep their order, whatever value the shift has. They form a *list* in the
// schedule. Scheduled slots hold the next entry of the list, and the jump of each dose makes the kernel read
// the entry after it. An infusion whose duration is a formula has its start on one list, and its end on
// another.
//
// If the number of a regimen's doses is not known in advance, the regimen gets a *counter* instead of a list.
// That is a variable which holds how many of its doses have passed.
#pragma once

#include "schedule/dosing.hpp"

namespace stiffsweep {

class TimedDoses {
 public:
  /// Notes a regimen. Every regimen must be announced before attach() is called, and one that needs a counter
  /// must be announced only once.
  void announce(const Regimen& regimen);
  bool empty() const { return routes_.empty() && counted_.empty(); }
  bool has_infusions() const { return has_infusions_; }
  /// Adds the slots, alarms and jumps to the model, and adds the terms of the infusions to `rates`. The model
  /// must have no scheduled slots yet.
  void attach(Definition& model, DoseSums& rates, bool is_differentiated);

  /// Puts a regimen's doses on their lists, for the system whose schedule is being written. The arguments are
  /// those of Dosing::add_acts().
  void add_acts(const Regimen& regimen, std::uint32_t order, std::uint32_t later_order, const RunClock& clock,
                std::vector<Act>& acts);
  /// Appends the lists to the schedule's changes, and empties them. `row` gets the slots' values at the
  /// start. Returns the number of entries.
  std::size_t write_lists(const RunClock& clock, SlotRow& row, std::vector<double>& changes);
  /// Allows the doses whose Act::order is at most `latest_order` to be given from this stop on. If its shift
  /// is 0, a dose thus keeps its place among the records of its time.
  void close_stop(std::uint32_t latest_order, SlotRow& row) const;

 private:
  /// Each entry of a list sets the three slots below, and those of the list's channels. The channels get the
  /// boluses of the next doses, and the rates that hold until those doses.
  struct List {
    ScheduledSlot offset;  ///< The next doses come at this time plus the shift.
    ScheduledSlot order;   ///< This holds the Act::order of the next doses.
    ScheduledSlot next;    ///< This holds the position of the following entry in the schedule.
    std::vector<std::uint32_t> channels;
    DoseSums boluses;
    std::vector<Act> acts;
  };
  struct RouteKey {
    std::size_t state;
    NodeId unit, shift, duration;
    bool is_delayed;
    auto operator<=>(const RouteKey& other) const = default;
  };
  /// A route has a list and a channel for its doses. If its duration is a formula, it has a second list and
  /// channel for the ends of its infusions.
  struct Route {
    std::array<List*, 2> lists{};
    std::array<std::uint32_t, 2> channels{};
    /// If the duration is a formula, this holds the largest |offset| among the route's doses.
    ScheduledSlot latest;
    double latest_so_far = 0;
  };
  struct Counted {
    Regimen regimen;
    /// These slots hold the amount, the time, the duration, `every` and the count.
    std::array<ScheduledSlot, 5> numbers;
  };
  /// A delivery gives the bolus and the rate that an amount of 1 becomes. The amount is given as a bolus if
  /// its duration is too short for the clock to resolve.
  struct Delivery {
    Term bolus, rate;
  };

  static bool needs_counter(const Regimen& regimen);
  static RouteKey key_of(const Regimen& regimen);
  Term term(NodeId id) const { return {&model_->graph, id}; }
  Term open_channel(NodeId shift, Route& route, std::size_t side);
  void attach_route(const RouteKey& key, Route& route, DoseSums& rates);
  void attach_counted(Counted& counted, DoseSums& rates);
  Term add_counter(Term first_time, Term every, Term count, std::size_t state, Term bolus);
  Delivery deliver(Term unit, Term duration, Term latest_time);
  std::size_t write_list(List& list, SlotRow& row, std::vector<double>& changes);
  std::vector<Act>::const_iterator fill_entry(const List& list, std::vector<Act>::const_iterator act,
                                              SlotRow& entry);
  void add_jump(Term time, Term order, const DoseSums& boluses, Event::Assignment moves_on,
                kernel::JumpKind kind);

  Definition* model_ = nullptr;
  bool is_differentiated_ = false, has_infusions_ = false;
  /// A dose's jump stores here which entry the kernel is to read next. This must be the first scheduled slot,
  /// as kernel::JumpKind::listed_dose requires.
  ScheduledSlot request_;
  ScheduledSlot start_, end_;   // These hold the system's interval.
  ScheduledSlot latest_order_;  // See close_stop().
  std::map<RouteKey, Route> routes_;
  std::map<NodeId, List> lists_;  // The key of a list is its shift.
  std::vector<Channel> channels_;
  std::vector<Counted> counted_;
};

}  // namespace stiffsweep
