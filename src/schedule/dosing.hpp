// Implements the part of a schedule that gives the doses whose times are numbers. timed_doses.hpp handles the
// doses whose times are formulas.
#pragma once

#include "schedule/acts.hpp"
#include "schedule/regimens.hpp"
#include "schedule/run_clock.hpp"

namespace stiffsweep {

/// Sums, for each state, the formulas for what doses add to it. The terms are either amounts or rates.
class DoseSums {
 public:
  void add(std::size_t state, Term term);
  /// Returns the assignments that add the sums to their states.
  std::vector<Event::Assignment> assignments() const;
  const std::map<std::size_t, Term>& by_state() const { return sums_; }

 private:
  std::map<std::size_t, Term> sums_;
};

/// A channel is a pair of scheduled slots through which doses reach a state. One holds the bolus that is due,
/// and the other the total rate of the infusions.
struct Channel {
  ScheduledSlot bolus_slot, rate_slot;
  double bolus = 0;
  long double rate = 0;
  int infusions = 0;  ///< This counts the infusions that are under way.

  static Channel add_to(Definition& model);
  void take(const Act& act);
  void stop_infusions();
};

/// Calls give(time, is_first) for each dose of a regimen, up to the time `to`. It starts at about the first
/// dose that is still under way at `from`. The times do not include the regimen's shift.
void for_each_dose(const Regimen& regimen, double from, double to,
                   const std::function<void(double, bool)>& give);

/// A *route* is a state together with the formula that multiplies the amounts which are given to it, such as
/// a bioavailability F. Each route has a channel, so the amounts themselves are data and need no code.
class Dosing {
 public:
  /// Notes the route of a regimen. Every regimen must be announced before attach() is called.
  void announce(const Regimen& regimen) { routes_.try_emplace({regimen.state, regimen.unit}); }
  std::size_t routes() const { return routes_.size(); }
  /// Adds the slots and the jump for the boluses to the model, and adds the terms of the infusions to
  /// `rates`.
  void attach(Definition& model, DoseSums& rates);

  /// Prepares for the acts of another system.
  void begin();
  /// Adds the acts of a regimen. Its first dose gets `order` as its Act::order, and the repeats get
  /// `later_order`.
  void add_acts(const Regimen& regimen, std::uint32_t order, std::uint32_t later_order, const RunClock& clock,
                std::vector<Act>& acts);
  /// Applies an act of a dose to its channel. The act may also be a reset, which ends all infusions.
  void take(const Act& act);
  /// Stores into `row` the slots' values that result from the acts since the last call.
  void close_stop(SlotRow& row);

 private:
  std::map<std::pair<std::size_t, NodeId>, std::uint32_t> routes_;
  std::vector<Channel> channels_;
  ScheduledSlot is_due_slot_;
  bool is_due_ = false;
  std::uint32_t resets_ = 0;
  /// For each infusion, this counts the resets that came before its start.
  std::vector<std::uint32_t> resets_before_;
};

}  // namespace stiffsweep
