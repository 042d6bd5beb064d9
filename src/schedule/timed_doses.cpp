// The part of a schedule that gives the doses whose times depend on the parameters.
#include "schedule/timed_doses.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

/// A dose has this time once there are no more. Infinity would make the differences of its root function NaN.
constexpr double time_of_no_dose = 1e290;
/// Each route and each counter adds code that every step runs.
constexpr std::size_t most_timed_routes = 100;
/// The ends of an infusion are rounded to the clock. One that is shorter than this share of the largest time
/// would miss its amount by more than 1e-7, and is given as a bolus.
constexpr double shortest_infusion = 1e-9;

/// Returns a term for a rate that is 0, or NaN for parameters that describe no doses, which fails the system.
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
    throw InputError(fmt::format(
        "the doses have more than {} different formulas for their times and durations; rows share one if "
        "they "
        "differ only by a number that is added to the time, or that multiplies both the amount and the rate",
        most_timed_routes));
  }
}

void TimedDoses::attach(Definition& model, DoseSums& rates, bool is_differentiated) {
  if (empty()) return;
  model_ = &model;
  is_differentiated_ = is_differentiated;
  for (ScheduledSlot* slot : {&request_, &start_, &least_duration_, &must_wait_})
    *slot = ScheduledSlot::add_to(model);
  for (auto& [key, route] : routes_) attach_route(key, route, rates);
  for (const auto& [shift, list] : lists_) {
    add_jump(list.offset.term + term(shift), list.boluses, {request_.term.id, list.next.term.id},
             kernel::JumpKind::listed_dose);
  }
  for (Counted& counted : counted_) attach_counted(counted, rates);
}

/// Gives one side of a route a channel on the list of this shift, and returns the channel's rate.
Term TimedDoses::open_channel(NodeId shift, Route& route, std::size_t side) {
  const auto [entry, is_new] = lists_.try_emplace(shift);
  List& list = entry->second;
  if (is_new) {
    list.offset = ScheduledSlot::add_to(*model_);
    list.next = ScheduledSlot::add_to(*model_);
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
    // The two channels count the amounts that have started and ended. They add the same numbers in the same
    // order, so their difference is exactly 0 between infusions.
    flow = flow - open_channel((shift + duration).id, route, 1);
    delivery = deliver(unit, duration);
  }
  route.lists[0]->boluses.add(key.state, channels_[route.channels[0]].bolus_slot.term * delivery.bolus);
  const Term has_time = key.is_delayed ? zero <= shift : shift.equals(shift);
  rates.add(key.state, flow * delivery.rate + zero_if(has_time && zero <= duration));
}

TimedDoses::Delivery TimedDoses::deliver(Term unit, Term duration) {
  const Term zero = term(Graph::zero), is_bolus = duration <= least_duration_.term;
  if (is_differentiated_) {
    // A bolus has lost the derivative by the duration.
    const Term is_unreported = term(model_->add_variable(Graph::one));
    model_->jumps.push_back({.due = (is_unreported && is_bolus && zero < duration).id,
                             .assignments = {{is_unreported.id, Graph::zero}},
                             .kind = kernel::JumpKind::no_derivative});
  }
  return {is_bolus.select(unit, zero), is_bolus.select(zero, unit / duration)};
}

/// A bolus before the start is left out.
void TimedDoses::add_jump(Term time, const DoseSums& boluses, Event::Assignment moves_on,
                          kernel::JumpKind kind) {
  const Term has_come = time <= term(model_->graph.time());
  DoseSums given;
  for (const auto& [state, sum] : boluses.by_state())
    given.add(state, (time < start_.term).select(term(Graph::zero), sum));
  Jump jump{.due = (has_come && !must_wait_.term).id, .assignments = given.assignments(), .kind = kind};
  jump.assignments.push_back(moves_on);
  model_->alarms.push_back(has_come.id);
  model_->jumps.push_back(std::move(jump));
}

/// Adds a variable that counts the times first_time + k * every which have passed, and returns it.
Term TimedDoses::add_counter(Term first_time, Term every, Term count, std::size_t state, Term bolus) {
  const Term zero = term(Graph::zero), one = term(Graph::one),
             passed = term(model_->add_variable(Graph::zero));
  count = (zero < every).select(count, one);
  const Term time = (passed < count).select(first_time + passed * every, zero.constant(time_of_no_dose));
  // Those that lie well before the start are passed all at once.
  const Term earlier = ((start_.term - first_time) / every).apply(Op::floor) - one;
  DoseSums boluses;
  if (!bolus.is_zero()) boluses.add(state, bolus);
  add_jump(time, boluses, {passed.id, earlier.min(count).max(passed + one).id}, kernel::JumpKind::dose);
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
    const Delivery delivery = deliver(unit, duration);
    const Term started = add_counter(time, every, count.term, regimen.state, delivery.bolus),
               ended = add_counter(time + duration, every, count.term, regimen.state, zero);
    rate = rate + (started - ended) * delivery.rate;
  }
  rates.add(regimen.state, rate);
}

void TimedDoses::add_acts(const Regimen& regimen, std::uint32_t order, std::uint32_t later_order,
                          const RunClock& clock, std::vector<Act>& acts) {
  if (needs_counter(regimen)) return;
  const Route& route = routes_.at(key_of(regimen));
  const auto list = [&](std::size_t side, double time, Act::Kind kind, double value) {
    route.lists.at(side)->acts.push_back(
        {.time = time, .kind = kind, .target = route.channels.at(side), .value = value});
  };
  const bool may_come_early = regimen.shift != Graph::zero && !regimen.is_delayed;
  for_each_dose(
      regimen, -HUGE_VAL, may_come_early ? HUGE_VAL : clock.end + clock.moment(clock.end),
      [&](double t, bool is_first) {
        if (clock.is_inside(t))
          acts.push_back({.time = t, .kind = Act::Kind::timed_dose, .order = is_first ? order : later_order});
        const bool is_bolus = regimen.duration <= shortest_infusion * std::abs(t);
        if (is_bolus) list(0, t, Act::Kind::bolus, regimen.amount);
        if (regimen.duration_formula != Graph::zero) {
          list(0, t, Act::Kind::infusion, regimen.amount);
          list(1, t, Act::Kind::infusion, regimen.amount);
        } else if (!is_bolus) {
          const double end = t + regimen.duration;
          list(0, t, Act::Kind::infusion, regimen.amount / (end - t));
          list(0, end, Act::Kind::end_of_infusion, regimen.amount / (end - t));
        }
      });
}

std::size_t TimedDoses::write_lists(const RunClock& clock, SlotRow& row, std::vector<double>& changes) {
  if (empty()) return 0;
  std::size_t entries = 0;
  for (auto& [shift, list] : lists_) {
    std::ranges::stable_sort(list.acts, {}, &Act::time);
    std::vector<std::size_t> slots = {list.offset.number, list.next.number};
    for (const std::uint32_t k : list.channels) {
      channels_[k].stop_infusions();
      slots.insert(slots.end(), {channels_[k].bolus_slot.number, channels_[k].rate_slot.number});
    }
    // An entry has the time and the boluses of the next doses, and the rates until then. The first is that of
    // the start.
    SlotRow later = row;
    bool has_ended = false;
    auto act = list.acts.begin();
    for (SlotRow* entry = &row; !has_ended; entry = &later, ++entries) {
      has_ended = act == list.acts.end();
      const double time = (*entry)[list.offset.number] = has_ended ? time_of_no_dose : act->time;
      for (const std::uint32_t k : list.channels)
        (*entry)[channels_[k].rate_slot.number] = static_cast<double>(channels_[k].rate);
      for (; act != list.acts.end() && act->time <= time + kernel::moment(time); ++act)
        channels_[act->target].take(*act);
      for (const std::uint32_t k : list.channels)
        (*entry)[channels_[k].bolus_slot.number] = std::exchange(channels_[k].bolus, 0);
      const std::size_t length = entry == &row ? 0 : 2 * (slots.size() + 1);
      (*entry)[list.next.number] = static_cast<double>(changes.size() + length);
      if (entry == &row) continue;
      for (const std::size_t slot : slots)
        changes.insert(changes.end(), {static_cast<double>(slot), later[slot]});
      changes.insert(changes.end(), {static_cast<double>(row.size()), 0});
    }
    list.acts.clear();
  }
  row[start_.number] = clock.start - clock.moment(clock.start);
  row[least_duration_.number] = shortest_infusion * std::max(std::abs(clock.start), std::abs(clock.end));
  for (const auto& [regimen, numbers] : counted_) {
    const std::array values = {regimen.amount, regimen.time, regimen.duration, regimen.every, regimen.count};
    for (std::size_t k = 0; k < values.size(); ++k) row[numbers.at(k).number] = values.at(k);
  }
  return entries;
}

void TimedDoses::close_stop(bool is_last_of_its_time, SlotRow& row) const {
  if (!empty()) row[must_wait_.number] = is_last_of_its_time ? 0 : 1;
}

}  // namespace stiffsweep
