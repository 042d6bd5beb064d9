// Implements the part of a schedule that gives the doses whose times depend on the parameters.
#include "schedule/timed_doses.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

/// The next dose gets this time once there are no more doses. With infinity, the differences of its root
/// function would be NaN.
constexpr double time_of_no_dose = 1e290;
/// Each route and each counter adds code that every step runs.
constexpr std::size_t most_timed_routes = 100;
/// The ends of an infusion are rounded to the clock. An infusion that is shorter than this fraction of the
/// latest dose's time would miss its amount by a relative error above 1e-7, so it is given as a bolus.
constexpr double shortest_infusion = 1e-9;

/// Returns a term to add to a rate. It is 0 if the parameters describe valid doses. Otherwise it is NaN,
/// which makes the system fail.
Term zero_if(Term is_valid) { return is_valid.select(is_valid.constant(0), is_valid.constant(std::nan(""))); }

}  // namespace

bool TimedDoses::needs_counter(const Regimen& regimen) {
  return regimen.every_formula != Graph::zero || std::isinf(regimen.count);
}

TimedDoses::RouteKey TimedDoses::key_of(const Regimen& regimen) {
  return {regimen.state, regimen.unit, regimen.shift, regimen.duration_formula, regimen.is_delayed};
}

void TimedDoses::announce(const Regimen& regimen) {
  has_infusions_ = has_infusions_ || regimen.duration > 0 || regimen.duration_formula != Graph::zero;
  if (needs_counter(regimen))
    counted_.push_back({regimen, {}});
  else
    routes_.try_emplace(key_of(regimen));
  if (routes_.size() + counted_.size() > most_timed_routes) {
    throw InputError(
        fmt::format("the doses have more than {} different formulas for their times and durations; rows "
                    "share one if they differ only by a number that is added to the time, or that multiplies "
                    "both the amount and the rate",
                    most_timed_routes));
  }
}

void TimedDoses::attach(Definition& model, DoseSums& rates, bool is_differentiated) {
  if (empty()) return;
  model_ = &model;
  is_differentiated_ = is_differentiated;
  for (ScheduledSlot* slot : {&request_, &start_, &end_, &latest_order_})
    *slot = ScheduledSlot::add_to(model);
  for (auto& [key, route] : routes_) attach_route(key, route, rates);
  for (const auto& [shift, list] : lists_) {
    add_jump(list.offset.term + term(shift), list.order.term, list.boluses,
             {request_.term.id, list.next.term.id}, kernel::JumpKind::listed_dose);
  }
  for (Counted& counted : counted_) attach_counted(counted, rates);
}

/// Gives one side of a route a channel on the list of this shift, and returns the channel's rate. Side 0 is
/// for the doses, and side 1 for the ends of infusions.
Term TimedDoses::open_channel(NodeId shift, Route& route, std::size_t side) {
  const auto [entry, is_new] = lists_.try_emplace(shift);
  List& list = entry->second;
  if (is_new) {
    for (ScheduledSlot* slot : {&list.offset, &list.order, &list.next})
      *slot = ScheduledSlot::add_to(*model_);
  }
  route.lists.at(side) = &list;
  route.channels.at(side) = list.channels.emplace_back(channels_.size());
  return channels_.emplace_back(Channel::add_to(*model_)).rate_slot.term;
}

void TimedDoses::attach_route(const RouteKey& key, Route& route, DoseSums& rates) {
  const Term unit = term(key.unit), shift = term(key.shift), duration = term(key.duration),
             zero = term(Graph::zero);
  Term flow = open_channel(key.shift, route, 0);
  Delivery delivery{unit, unit};
  if (!duration.is_zero()) {
    // The two channels sum the amounts of the infusions that have started, and of those that have ended. They
    // add the same numbers in the same order, so their difference is exactly 0 between infusions.
    flow = flow - open_channel((shift + duration).id, route, 1);
    route.latest = ScheduledSlot::add_to(*model_);
    delivery = deliver(unit, duration, route.latest.term + shift.abs());
  }
  route.lists[0]->boluses.add(key.state, channels_[route.channels[0]].bolus_slot.term * delivery.bolus);
  const Term has_time = key.is_delayed ? zero <= shift : shift.equals(shift);
  rates.add(key.state, flow * delivery.rate + zero_if(has_time && zero <= duration));
}

TimedDoses::Delivery TimedDoses::deliver(Term unit, Term duration, Term latest_time) {
  const Term zero = term(Graph::zero), is_bolus = duration <= zero.constant(shortest_infusion) * latest_time;
  if (is_differentiated_) {
    // An infusion that is given as a bolus has lost its derivative with respect to the duration, so it raises
    // a doubt.
    const Term is_unreported = term(model_->add_variable(Graph::one));
    model_->jumps.push_back({.due = (is_unreported && is_bolus && zero < duration).id,
                             .assignments = {{is_unreported.id, Graph::zero}},
                             .kind = kernel::JumpKind::no_derivative});
  }
  return {is_bolus.select(unit, zero), is_bolus.select(zero, unit / duration)};
}

/// Adds the alarm and the jump that give the boluses at `time`. The assignment `moves_on` advances to the
/// next dose. A bolus before the start is left out.
void TimedDoses::add_jump(Term time, Term order, const DoseSums& boluses, Event::Assignment moves_on,
                          kernel::JumpKind kind) {
  const Term has_come = time <= term(model_->graph.time());
  DoseSums given;
  for (const auto& [state, sum] : boluses.by_state())
    given.add(state, (time < start_.term).select(term(Graph::zero), sum));
  Jump jump{
      .due = (has_come && order <= latest_order_.term).id, .assignments = given.assignments(), .kind = kind};
  jump.assignments.push_back(moves_on);
  model_->alarms.push_back(has_come.id);
  model_->jumps.push_back(std::move(jump));
}

/// Adds a variable that counts how many of the times first_time + k * every have passed, and returns it.
Term TimedDoses::add_counter(Term first_time, Term every, Term count, std::size_t state, Term bolus) {
  const Term zero = term(Graph::zero), one = term(Graph::one),
             passed = term(model_->add_variable(Graph::zero));
  count = (zero < every).select(count, one);
  const Term time = (passed < count).select(first_time + passed * every, zero.constant(time_of_no_dose));
  // The doses that lie well before the start are skipped all at once.
  const Term earlier = ((start_.term - first_time) / every).apply(Op::floor) - one;
  DoseSums boluses;
  if (!bolus.is_zero()) boluses.add(state, bolus);
  add_jump(time, /*order=*/zero, boluses, {passed.id, earlier.min(count).max(passed + one).id},
           kernel::JumpKind::dose);
  return passed;
}

void TimedDoses::attach_counted(Counted& counted, DoseSums& rates) {
  const Regimen& regimen = counted.regimen;
  for (ScheduledSlot& slot : counted.numbers) slot = ScheduledSlot::add_to(*model_);
  const auto& [amount, offset, length, interval, count] = counted.numbers;
  const Term zero = term(Graph::zero), unit = amount.term * term(regimen.unit),
             time = offset.term + term(regimen.shift),
             duration = length.term + term(regimen.duration_formula),
             every = interval.term + term(regimen.every_formula);
  Term rate = zero_if(time.equals(time) && zero <= duration && zero <= every);
  if (regimen.duration == 0 && regimen.duration_formula == Graph::zero) {
    add_counter(time, every, count.term, regimen.state, unit);
  } else {
    // The product is NaN if the count is infinite and `every` turns out to be 0. max() then gives 0.
    const Term span = ((count.term - term(Graph::one)) * every).max(zero).min(end_.term.abs() + time.abs());
    const Delivery delivery = deliver(unit, duration, time.abs() + span);
    const Term started = add_counter(time, every, count.term, regimen.state, delivery.bolus),
               ended = add_counter(time + duration, every, count.term, regimen.state, zero);
    rate = rate + (started - ended) * delivery.rate;
  }
  rates.add(regimen.state, rate);
}

void TimedDoses::add_acts(const Regimen& regimen, std::uint32_t order, std::uint32_t later_order,
                          const RunClock& clock, std::vector<Act>& acts) {
  if (needs_counter(regimen)) return;
  Route& route = routes_.at(key_of(regimen));
  const bool may_come_early = regimen.shift != Graph::zero && !regimen.is_delayed;
  const double latest = may_come_early ? HUGE_VAL : clock.end + clock.moment(clock.end);
  for_each_dose(regimen, -HUGE_VAL, latest, [&](double t, bool is_first) {
    const std::uint32_t own_order = is_first ? order : later_order;
    const auto list = [&](std::size_t side, double time, Act::Kind kind, double value) {
      const bool is_end = side == 1 || kind == Act::Kind::end_of_infusion;
      route.lists.at(side)->acts.push_back(
          {time, kind, is_end ? Act::first : own_order, route.channels.at(side), 0, value});
    };
    if (own_order != Act::first) acts.push_back({t, Act::Kind::timed_dose, own_order});
    route.latest_so_far = std::max(route.latest_so_far, std::abs(t));
    const bool is_bolus = regimen.duration <= shortest_infusion * std::abs(t);
    if (is_bolus) list(0, t, Act::Kind::bolus, regimen.amount);
    if (regimen.duration_formula != Graph::zero) {
      // These two channels sum amounts instead of rates. The model divides their difference by the duration.
      list(0, t, Act::Kind::infusion, regimen.amount);
      list(1, t, Act::Kind::infusion, regimen.amount);
    } else if (!is_bolus) {
      const double end = t + regimen.duration;
      list(0, t, Act::Kind::infusion, regimen.amount / (end - t));
      list(0, end, Act::Kind::end_of_infusion, regimen.amount / (end - t));
    }
  });
}

/// Stores into `entry` the doses that have the time and the order of `act`, and returns the first act after
/// them. At the end of the list, it stores a closing entry that has no dose.
std::vector<Act>::const_iterator TimedDoses::fill_entry(const List& list,
                                                        std::vector<Act>::const_iterator act,
                                                        SlotRow& entry) {
  const Act first = act == list.acts.end() ? Act{time_of_no_dose, Act::Kind::bolus} : *act;
  entry[list.offset.number] = first.time;
  entry[list.order.number] = first.order;
  for (const std::uint32_t k : list.channels)
    entry[channels_[k].rate_slot.number] = static_cast<double>(channels_[k].rate);
  for (; act != list.acts.end() && act->time == first.time && act->order == first.order; ++act)
    channels_[act->target].take(*act);
  for (const std::uint32_t k : list.channels)
    entry[channels_[k].bolus_slot.number] = std::exchange(channels_[k].bolus, 0);
  return act;
}

/// Writes the first entry of a list into `row`, which holds the slots' values at the start, and appends the
/// other entries to `changes`. Returns the number of appended entries.
std::size_t TimedDoses::write_list(List& list, SlotRow& row, std::vector<double>& changes) {
  std::ranges::stable_sort(list.acts, {}, [](const Act& act) { return std::pair(act.time, act.order); });
  std::vector<std::size_t> slots = {list.offset.number, list.order.number, list.next.number};
  for (const std::uint32_t k : list.channels) {
    channels_[k].stop_infusions();
    slots.insert(slots.end(), {channels_[k].bolus_slot.number, channels_[k].rate_slot.number});
  }
  auto act = fill_entry(list, list.acts.begin(), row);
  row[list.next.number] = static_cast<double>(changes.size());
  std::size_t entries = 0;
  for (SlotRow entry = row; entry[list.offset.number] != time_of_no_dose; ++entries) {
    act = fill_entry(list, act, entry);
    entry[list.next.number] = static_cast<double>(changes.size() + 2 * (slots.size() + 1));
    for (const std::size_t slot : slots)
      changes.insert(changes.end(), {static_cast<double>(slot), entry[slot]});
    changes.insert(changes.end(),
                   {static_cast<double>(row.size()), 0});  // This pair closes the entry, as for a stop.
  }
  list.acts.clear();
  return entries;
}

std::size_t TimedDoses::write_lists(const RunClock& clock, SlotRow& row, std::vector<double>& changes) {
  if (empty()) return 0;
  std::size_t entries = 0;
  for (auto& [shift, list] : lists_) entries += write_list(list, row, changes);
  row[start_.number] = clock.start - clock.moment(clock.start);
  row[end_.number] = clock.end;
  for (auto& [key, route] : routes_) {
    if (key.duration != Graph::zero) row[route.latest.number] = std::exchange(route.latest_so_far, 0);
  }
  for (const auto& [regimen, numbers] : counted_) {
    const std::array values = {regimen.amount, regimen.time, regimen.duration, regimen.every, regimen.count};
    for (std::size_t k = 0; k < values.size(); ++k) row[numbers.at(k).number] = values.at(k);
  }
  return entries;
}

void TimedDoses::close_stop(std::uint32_t latest_order, SlotRow& row) const {
  if (!empty()) row[latest_order_.number] = latest_order;
}

}  // namespace stiffsweep
