// The part of a schedule that gives the doses whose times are numbers. timed_doses.hpp has the others.
#pragma once

#include "schedule/acts.hpp"
#include "schedule/regimens.hpp"
#include "schedule/run_clock.hpp"

namespace stiffsweep {

/// What doses add to each state: at once, or as a rate.
class DoseSums {
 public:
  void add(std::size_t state, Term term);
  /// Returns the assignments that add the sums to their states.
  std::vector<Event::Assignment> assignments() const;
  const std::map<std::size_t, Term>& by_state() const { return sums_; }

 private:
  std::map<std::size_t, Term> sums_;
};

/// Two scheduled slots through which doses reach a state: the bolus that is due, and the rate of the
/// infusions.
struct Channel {
  ScheduledSlot bolus_slot, rate_slot;
  double bolus = 0;
  long double rate = 0;
  int infusions = 0;  ///< So many are under way.

  static Channel add_to(Definition& model);
  void take(const Act& act);
  void stop_infusions();
};

/// Calls give(time, is_first) for each dose of a regimen, from about the first that is still under way at
/// `from` to the last one before `to`. The times leave out the regimen's shift.
void for_each_dose(const Regimen& regimen, double from, double to,
                   const std::function<void(double, bool)>& give);

/// A *route* is a state, with the formula that multiplies its amounts. Each has a channel.
class Dosing {
 public:
  /// Every regimen must be announced before attach().
  void announce(const Regimen& regimen) { routes_.try_emplace({regimen.state, regimen.unit}); }
  std::size_t routes() const { return routes_.size(); }
  /// Adds the slots and a jump to the model, and the infusions' terms to `rates`.
  void attach(Definition& model, DoseSums& rates);

  /// Makes it ready for the acts of another system.
  void begin();
  /// The first dose takes the place `order` among the acts of its time, and its repeats `later_order`.
  void add_acts(const Regimen& regimen, std::uint32_t order, std::uint32_t later_order, const RunClock& clock,
                std::vector<Act>& acts);
  /// It takes resets too, which end all infusions.
  void take(const Act& act);
  /// Stores the slots' values for the acts since the last call.
  void close_stop(SlotRow& row);

 private:
  std::map<std::pair<std::size_t, NodeId>, std::uint32_t> routes_;
  std::vector<Channel> channels_;
  ScheduledSlot is_due_slot_;
  bool is_due_ = false;
  std::uint32_t resets_ = 0;
  std::vector<std::uint32_t> resets_before_;  // So many resets preceded the start of each infusion.
};

}  // namespace stiffsweep
