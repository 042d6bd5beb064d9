// Implements the operations on a Definition, and the checks that all front ends share.
#include "model/definition.hpp"

#include <algorithm>
#include <cmath>

#include "model/builtins.hpp"
#include "model/cuts.hpp"
#include "model/matching.hpp"
#include "model/signs.hpp"
#include "model/tape.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

/// Calls `visit` for each formula of that part of the model. `Model` is Definition or const Definition.
template <class Model, class Visit>
void for_each_formula(Model& model, Definition::Part part, const Visit& visit) {
  const auto visit_all = [&](auto& formulas) { std::ranges::for_each(formulas, visit); };
  const auto visit_assignments = [&](auto& assignments) {
    for (auto& [target, value] : assignments) {
      visit(target);
      visit(value);
    }
  };
  if (part == Definition::Part::all) {
    visit_all(model.initial);
    visit_all(model.variables);
  }
  visit_all(model.rhs);
  visit_all(model.output_values);
  visit_all(model.alarms);
  for (auto& event : model.events) {
    visit(event.condition);
    visit_assignments(event.assignments);
  }
  for (auto& jump : model.jumps) {
    visit(jump.due);
    visit_assignments(jump.assignments);
  }
}

/// Returns a new placeholder of the form t + NaN. It varies with the time, as does the function that it
/// stands for. The NaN has a payload of its own, which tells the node apart from all other formulas.
NodeId new_placeholder(Definition& model) {
  const std::string payload = std::to_string(model.series.size() + model.driven_rates.size() + 1);
  return model.graph.make(Op::add, model.graph.time(), model.graph.constant(std::nan(payload.c_str())));
}

}  // namespace

NodeId Definition::add_parameter(const std::string& name, std::optional<NodeId> formula) {
  const NodeId parameter = graph.parameter(parameters.size());
  const bool is_number = formula && graph[*formula].op == Op::constant;
  if (formula && !is_number) computed_parameters.push_back({parameter, *formula});
  if (!formula) parameters_without_value.push_back(parameters.size());
  parameters.push_back(name);
  parameter_values.push_back(is_number ? graph[*formula].value : std::nan(""));
  return parameter;
}

void Definition::compute_parameters() {
  double* const values = parameter_values.data();
  for (const auto& [parameter, formula] : computed_parameters)
    Tape(graph, {&formula, 1}).evaluate(0, nullptr, values, values + graph[parameter].index());
}

NodeId Definition::add_series(Series function) {
  return series.emplace_back(new_placeholder(*this), std::move(function)).first;
}

NodeId Definition::driven_rate(NodeId state_or_parameter) {
  return driven_rates.try_emplace(state_or_parameter, new_placeholder(*this)).first->second;
}

std::size_t Definition::state_named(const std::string& name, std::size_t count,
                                    const std::string& what) const {
  const auto quantity = std::ranges::find(quantities, name, &NamedQuantity::name);
  if (quantity != quantities.end() && quantity->state.value_or(count) < count) return *quantity->state;
  return require_name(name, std::span(states).first(count), what);
}

NodeId Definition::column(const std::string& name, const std::string& option) {
  std::vector<std::string> names = states;
  names.insert(names.end(), outputs.begin(), outputs.end());
  const std::size_t i = require_name(name, names, "a state or output of the model, for " + option);
  return i < states.size() ? graph.state(i) : output_values[i - states.size()];
}

std::vector<double> Definition::initial_values() const {
  std::vector<double> values(initial.size());
  Tape(graph, initial).evaluate(t_start, nullptr, parameter_values.data(), values.data());
  return values;
}

std::vector<double> Definition::values_at_start(std::span<const NodeId> roots) const {
  std::vector<double> values(roots.size());
  Tape(graph, roots).evaluate(t_start, initial_values().data(), parameter_values.data(), values.data());
  return values;
}

std::vector<NodeId> Definition::formulas(Part part) const {
  std::vector<NodeId> roots;
  for_each_formula(*this, part, [&](NodeId formula) { roots.push_back(formula); });
  return roots;
}

void Definition::rewrite(Part part, const Graph::Replacement& replace) {
  const std::vector<NodeId> roots = graph.rewrite(formulas(part), replace);
  auto next = roots.begin();
  for_each_formula(*this, part, [&](NodeId& formula) { formula = *next++; });
}

void match_algebraic_equations(Definition& definition) {
  const auto first = static_cast<int>(definition.differential);
  const std::vector<NodeId> residuals(definition.rhs.begin() + first, definition.rhs.end());
  if (residuals.empty()) return;
  std::vector<std::vector<int>> choices = sparsity(definition.graph, residuals);
  for (std::vector<int>& states : choices) {
    std::erase_if(states, [&](int state) { return state < first; });
    for (int& state : states) state -= first;
  }
  const std::vector<int> equation_of = match(choices, residuals.size());
  for (int unknown = 0; unknown < std::ssize(residuals); ++unknown) {
    if (equation_of[unknown] < 0) {
      throw ModelError(
          "no algebraic equation determines " + quote(definition.states[first + unknown]) +
          "; only index 1 is supported, so differentiate the constraint until the unknown appears in it");
    }
    definition.rhs[first + unknown] = residuals[equation_of[unknown]];
  }
}

void check_stop_condition(const Graph& graph, NodeId condition) {
  if (!is_boolean(graph, condition)) {
    throw ModelError("a stop condition must be a comparison, such as y <= 0.5");
  }
  const Node node = graph[condition];
  if (node.op == Op::equal && node.varies() && !is_boolean(graph, node.operand[0])) {
    throw ModelError("a step would hardly ever land on an equality; write the stop condition with <= or >=");
  }
}

std::optional<std::string> warning_if_never_rising(const Graph& graph, const Event& event) {
  const bool is_never_negative =
      is_boolean(graph, event.condition) || Signs(graph).is_never_negative(event.condition);
  if (event.kind != Event::Kind::upward || !is_never_negative) return std::nullopt;
  return "this event never fires, since its condition is never negative and so cannot rise through 0; in "
         "place of a comparison such as x > 1, write the difference x - 1";
}

}  // namespace stiffsweep
