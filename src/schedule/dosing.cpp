// Implements the part of a schedule that gives the doses whose times are numbers.
#include "schedule/dosing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {

void DoseSums::add(std::size_t state, Term term) {
  Term& sum = sums_.try_emplace(state, term.constant(0)).first->second;
  sum = sum + term;
}

std::vector<Event::Assignment> DoseSums::assignments() const {
  std::vector<Event::Assignment> result;
  for (const auto& [state, sum] : sums_) {
    const Term before{sum.graph, sum.graph->state(state)};
    result.push_back({before.id, (before + sum).id});
  }
  return result;
}

Channel Channel::add_to(Definition& model) {
  const ScheduledSlot bolus_slot = ScheduledSlot::add_to(model);
  return {bolus_slot, ScheduledSlot::add_to(model)};
}

void Channel::take(const Act& act) {
  if (act.kind == Act::Kind::bolus) {
    bolus += act.value;
  } else if (act.kind == Act::Kind::infusion) {
    ++infusions;
    rate += act.value;
  } else {
    // The last infusion sets the rate to exactly 0, so that no rounding error remains.
    rate = --infusions == 0 ? 0 : rate - act.value;
  }
}

void Channel::stop_infusions() {
  rate = 0;
  infusions = 0;
}

void for_each_dose(const Regimen& regimen, double from, double to,
                   const std::function<void(double, bool)>& give) {
  const double skipped =
      regimen.count > 1 ? std::floor((from - regimen.time - regimen.duration) / regimen.every) : 0;
  for (std::uint64_t given = 0;; ++given) {
    const double number = std::max(skipped, 0.0) + static_cast<double>(given),
                 t = regimen.time + number * regimen.every;
    if (number >= regimen.count || t > to) return;
    if (given > limits::table_rows)
      throw InputError("a system may get at most 1e7 doses within the interval");
    give(t, number == 0);
  }
}

void Dosing::attach(Definition& model, DoseSums& rates) {
  if (routes_.empty()) return;
  is_due_slot_ = ScheduledSlot::add_to(model);
  DoseSums boluses;
  // The routes are numbered in the order of their keys, so that the order of the table's rows changes no
  // formula.
  for (auto& [route, number] : routes_) {
    number = static_cast<std::uint32_t>(channels_.size());
    const Channel& channel = channels_.emplace_back(Channel::add_to(model));
    const Term unit{&model.graph, route.second};
    boluses.add(route.first, channel.bolus_slot.term * unit);
    rates.add(route.first, channel.rate_slot.term * unit);
  }
  Jump jump{.due = is_due_slot_.term.id,
            .assignments = boluses.assignments(),
            .kind = kernel::JumpKind::silent,
            .is_scheduled = true};
  jump.assignments.push_back({is_due_slot_.term.id, Graph::zero});
  model.jumps.push_back(jump);
}

void Dosing::begin() {
  for (Channel& channel : channels_) channel.stop_infusions();
  resets_before_.clear();
}

/// Doses before the start are left out, except for the remainder of an infusion that is still running.
void Dosing::add_acts(const Regimen& regimen, std::uint32_t order, std::uint32_t later_order,
                      const RunClock& clock, std::vector<Act>& acts) {
  const std::uint32_t route = routes_.at({regimen.state, regimen.unit});
  const auto give = [&](double t, bool is_first) {
    const double from = clock.at(t), to = clock.at(t + regimen.duration);
    Act act{.time = from,
            .kind = Act::Kind::bolus,
            .order = is_first ? order : later_order,
            .target = route,
            .value = regimen.amount};
    const bool is_bolus = to - from <= 2 * clock.moment(from);
    if (is_bolus && clock.is_inside(from)) acts.push_back(act);
    if (is_bolus || to <= clock.start) return;
    act.kind = Act::Kind::infusion;
    act.value = regimen.amount / (to - from);
    act.infusion = static_cast<std::uint32_t>(resets_before_.size());
    resets_before_.push_back(0);
    acts.push_back(act);
    acts.push_back({to, Act::Kind::end_of_infusion, Act::first, route, act.infusion, act.value});
  };
  // In floats, a time that lies a little beyond the end may round to it.
  const double latest =
      clock.end + (clock.in_floats ? 0x1p-23 * std::abs(clock.end) : clock.moment(clock.end));
  if (regimen.count == 1) return give(regimen.time, /*is_first=*/true);
  for_each_dose(regimen, clock.start, latest, give);
  if (acts.size() > 4 * limits::table_rows)
    throw InputError(
        "all rows together give a system more than 4e7 boluses or 2e7 infusions within the interval");
}

void Dosing::take(const Act& act) {
  if (act.kind == Act::Kind::reset) {
    ++resets_;
    for (Channel& channel : channels_) channel.stop_infusions();
    return;
  }
  if (act.kind == Act::Kind::infusion) resets_before_[act.infusion] = resets_;
  if (act.kind == Act::Kind::end_of_infusion && resets_before_[act.infusion] != resets_) return;
  channels_[act.target].take(act);
  is_due_ = is_due_ || act.kind == Act::Kind::bolus;
}

void Dosing::close_stop(SlotRow& row) {
  if (channels_.empty()) return;
  // Only the jump reads the slot of a bolus. Between doses, the slot can therefore keep its old value, which
  // keeps the schedule short.
  for (Channel& channel : channels_) {
    if (is_due_) row[channel.bolus_slot.number] = std::exchange(channel.bolus, 0);
    row[channel.rate_slot.number] = static_cast<double>(channel.rate);
  }
  row[is_due_slot_.number] = std::exchange(is_due_, false) ? 1 : 0;
}

}  // namespace stiffsweep
