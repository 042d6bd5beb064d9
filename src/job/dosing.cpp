// The doses' part of a schedule.
#include "job/dosing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/limits.hpp"
#include "model/term.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

/// The model's states, and what else can be dosed.
std::vector<NamedQuantity> targets_of(const Definition& model) {
  std::vector<NamedQuantity> targets;
  for (const NamedQuantity& quantity : model.quantities) {
    if (quantity.state) targets.push_back(quantity);
  }
  for (std::size_t i = 0; i < model.differential && model.quantities.empty(); ++i)
    targets.push_back({.name = model.states[i], .state = i});
  return targets;
}

NodeId find_amount(Definition& model, const std::string& name) {
  if (name.empty()) return Graph::one;
  const auto listed = std::ranges::find(model.quantities, name, &NamedQuantity::name);
  if (listed != model.quantities.end() && !model.graph[listed->value].varies()) return listed->value;
  return model.graph.parameter(
      require_name(name, model.parameters, "a number or a parameter, as an amount of --doses must be"));
}

}  // namespace

Dosing::Dosing(Definition& model, const Doses& doses, const RunClock& clock) {
  if (doses.rows().empty()) return;
  const std::vector<NamedQuantity> targets = targets_of(model);
  std::vector<std::string> names;
  names.reserve(targets.size());
  for (const NamedQuantity& target : targets) names.push_back(target.name);

  // The routes are numbered by their names, so that the order of the rows changes no formula.
  std::map<std::pair<std::string, std::string>, int> route_of;
  for (const Dose& dose : doses.rows()) route_of.try_emplace({dose.state, dose.parameter});
  const auto variable = [&] { return Term{&model.graph, model.add_scheduled()}; };
  const Term is_due = variable();
  std::map<std::size_t, Term> boluses;
  for (auto& [route, number] : route_of) {
    number = static_cast<int>(routes_.size());
    routes_.emplace_back();
    const NamedQuantity& target =
        targets[require_name(route.first, names, "a differential state, for --doses")];
    const Term unit =
        Term{&model.graph, target.state_per_unit} * Term{&model.graph, find_amount(model, route.second)};
    const Term bolus = variable(), rate = variable();
    Term& sum = boluses.try_emplace(*target.state, unit.constant(0)).first->second;
    sum = sum + bolus * unit;
    model.rhs[*target.state] = (Term{&model.graph, model.rhs[*target.state]} + rate * unit).id;
    const NodeId state = model.graph.state(*target.state), others = infusions_into(state);
    infusions_[state] = (Term{&model.graph, others} + rate * unit).id;
  }
  Jump jump{.due = is_due.id,
            .assignments = {{is_due.id, Graph::zero}},
            .kind = kernel::JumpKind::silent,
            .is_scheduled = true};
  for (const auto& [state, sum] : boluses) {
    const Term before{&model.graph, model.graph.state(state)};
    jump.assignments.push_back({before.id, (before + sum).id});
  }
  model.jumps.push_back(jump);

  for (const Dose& dose : doses.rows()) add_changes(dose, route_of.at({dose.state, dose.parameter}), clock);
  std::ranges::stable_sort(changes_, {}, &Change::time);
}

/// What was given before the start is left out, but for the rest of an infusion.
void Dosing::add_changes(const Dose& dose, int route, const RunClock& clock) {
  const bool repeats = dose.every > 0;
  const double count = !repeats ? 1 : dose.count ? static_cast<double>(*dose.count) : HUGE_VAL;
  const double first = repeats ? std::floor((clock.start - dose.time - dose.duration) / dose.every) : 0;
  for (std::uint64_t given = 0;; ++given) {
    const double number = std::max(first, 0.0) + static_cast<double>(given),
                 t = dose.time + number * dose.every;
    const double from = clock.at(t), to = clock.at(t + dose.duration);
    if (number >= count || from > clock.end + clock.moment(clock.end)) return;
    if (given > limits::table_rows || changes_.size() > 2 * limits::table_rows)
      throw InputError("--doses may give at most 1e7 doses within the interval");
    const bool is_bolus = to - from <= 2 * clock.moment(from);
    if (is_bolus && clock.is_inside(from)) changes_.push_back({from, dose.amount, route, 0});
    if (is_bolus || to <= clock.start) continue;
    const double rate = dose.amount / (to - from);
    changes_.push_back({from, rate, route, 1});
    changes_.push_back({to, -rate, route, -1});
  }
}

void Dosing::add_stops(std::vector<double>& stops) const {
  for (const Change& change : changes_) stops.push_back(change.time);
}

void Dosing::append_cells(double until, std::vector<double>& row) {
  if (routes_.empty()) return;
  bool is_due = false;
  for (; next_change_ < changes_.size() && changes_[next_change_].time <= until; ++next_change_) {
    const Change& change = changes_[next_change_];
    Route& route = routes_[change.route];
    if (change.infusions == 0) {
      route.bolus += change.amount;
      is_due = true;
    } else {
      route.infusions += change.infusions;
      route.rate = route.infusions == 0 ? 0 : route.rate + change.amount;  // no rounding error drips on
    }
  }
  row.push_back(is_due ? 1 : 0);
  for (Route& route : routes_)
    row.insert(row.end(), {std::exchange(route.bolus, 0), static_cast<double>(route.rate)});
}

}  // namespace stiffsweep
