// The part of a schedule that gives the doses whose times depend on the parameters, which are
// called *timed* doses.
//
// Such a time is no stop, since each system has its own. It is the root of t - (offset + shift), and so is
// located and differentiated like any switch. Doses that share the formula `shift` keep their order whatever
// its value is. They form a *list* in the schedule, whose next entry lies in scheduled slots, and each dose's
// jump has the kernel read the entry after it. An infusion whose duration is a formula starts from one list,
// and ends from another. A regimen whose number of doses is not known in advance has a counter instead.
#pragma once

#include "schedule/dosing.hpp"

namespace stiffsweep {

class TimedDoses {
 public:
  /// Every regimen must be announced before attach(), and those that need a counter only once.
  void announce(const Regimen& regimen);
  bool empty() const { return routes_.empty() && counted_.empty(); }
  bool has_infusions() const { return has_infusions_; }
  /// Adds the slots, alarms and jumps to the model, which must have no scheduled slots yet, and the
  /// infusions' terms to `rates`.
  void attach(Definition& model, DoseSums& rates, bool is_differentiated);

  /// Puts a regimen's doses on their lists for the system that is under way. The arguments are those of
  /// Dosing::add_acts().
  void add_acts(const Regimen& regimen, std::uint32_t order, std::uint32_t later_order, const RunClock& clock,
                std::vector<Act>& acts);
  /// Appends those lists to the schedule's changes, and empties them. `row` gets the slots' values at the
  /// start. Returns the number of entries.
  std::size_t write_lists(const RunClock& clock, SlotRow& row, std::vector<double>& changes);
  /// Lets the doses come whose order is at most this. With a shift of 0, that keeps them in their places
  /// among the records of their time.
  void close_stop(std::uint32_t latest_order, SlotRow& row) const;

 private:
  /// An entry of a list sets these slots, and those of its channels. It has the boluses of the next doses,
  /// and the rates that hold until then.
  struct List {
    ScheduledSlot offset;  ///< The next doses come at this time plus the shift.
    ScheduledSlot order;   ///< It is their Act::order.
    ScheduledSlot next;    ///< The entry after them has this place in the schedule.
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
  /// The second of each pair is for the ends of infusions, if their duration is a formula.
  struct Route {
    std::array<List*, 2> lists{};
    std::array<std::uint32_t, 2> channels{};
    ScheduledSlot latest;  ///< With such a formula, it holds the largest magnitude among the route's offsets.
    double latest_so_far = 0;
  };
  struct Counted {
    Regimen regimen;
    std::array<ScheduledSlot, 5>
        numbers;  ///< They hold the amount, the time, the duration, `every` and the count.
  };
  /// What an amount of 1 becomes. It is a bolus if the duration is too short for the clock.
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
  ScheduledSlot request_;       // It is the first scheduled slot, as kernel::JumpKind::listed_dose needs.
  ScheduledSlot start_, end_;   // They hold the system's interval.
  ScheduledSlot latest_order_;  // See close_stop().
  std::map<RouteKey, Route> routes_;
  std::map<NodeId, List> lists_;  // They are known by their shifts.
  std::vector<Channel> channels_;
  std::vector<Counted> counted_;
};

}  // namespace stiffsweep
