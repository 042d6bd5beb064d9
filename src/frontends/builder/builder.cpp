// Implements ModelBuilder, which builds a model from C++ or Python expressions.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "frontends/ode/scanner.hpp"
#include "frontends/ode/writer.hpp"
#include "model/definition.hpp"
#include "model/limits.hpp"
#include "model/lookup.hpp"
#include "stiffsweep/error.hpp"
#include "stiffsweep/model.hpp"
#include "support/text.hpp"

namespace stiffsweep {

struct ModelBuilder::Draft {
  enum class Role { differential, algebraic };
  struct State {
    NodeId initial;
    std::optional<NodeId> equation;
    Role role = Role::differential;
  };

  std::shared_ptr<Definition> owner = std::make_shared<Definition>();
  Definition& definition = *owner;  // This holds everything except the states' formulas, which build() adds.
  std::shared_ptr<Graph> graph{owner, &definition.graph};
  std::vector<State> states;

  void check_new(const std::string& name) const {
    if (!ode::is_name(name) || ode::is_reserved(name))
      throw ModelError(quote(name) + " cannot be used as a name");
    if (std::ranges::count(definition.states, name) + std::ranges::count(definition.parameters, name) > 0) {
      throw ModelError(quote(name) + " is defined twice");
    }
  }

  void set_equation(NodeId state, NodeId equation, Role role) {
    const Node node = (*graph)[state];
    if (node.op != Op::state) throw ModelError("an equation belongs to a state, as returned by state()");
    State& entry = states[node.index()];
    if (entry.equation) throw ModelError(quote(definition.states[node.index()]) + " has two equations");
    entry.equation = equation;
    entry.role = role;
  }
};

ModelBuilder::ModelBuilder() : draft_(std::make_unique<Draft>()) {}
ModelBuilder::ModelBuilder(ModelBuilder&&) noexcept = default;
ModelBuilder& ModelBuilder::operator=(ModelBuilder&&) noexcept = default;
ModelBuilder::~ModelBuilder() = default;

Expression ModelBuilder::time() { return {draft_->graph, draft_->graph->time()}; }

Expression ModelBuilder::parameter(const std::string& name, double value) {
  draft_->check_new(name);
  if (!std::isfinite(value)) throw ModelError("the value of " + quote(name) + " is not finite");
  draft_->definition.parameters.push_back(name);
  draft_->definition.parameter_values.push_back(value);
  return {draft_->graph, draft_->graph->parameter(draft_->definition.parameters.size() - 1)};
}

Expression ModelBuilder::state(const std::string& name, const Expression& initial) {
  draft_->check_new(name);
  const NodeId value = initial.node_in(*draft_->graph);
  if ((*draft_->graph)[value].varies()) {
    throw ModelError("the initial value of " + quote(name) + " may depend on parameters only");
  }
  if (draft_->states.size() == limits::states) {
    throw ModelError(fmt::format("a model may have at most {} states", limits::states));
  }
  draft_->definition.states.push_back(name);
  draft_->states.push_back({value, std::nullopt});
  return {draft_->graph, draft_->graph->state(draft_->states.size() - 1)};
}

Expression ModelBuilder::interpolate(const Series& points, const Expression& x) {
  if (points.interpolation() != Interpolation::linear)
    throw ModelError("interpolate() joins the points by lines; for a jump, repeat a knot");
  return {draft_->graph, look_up(draft_->definition, {points, /*extends=*/false}, x.node_in(*draft_->graph))};
}

void ModelBuilder::derivative(const Expression& state, const Expression& rate) {
  draft_->set_equation(state.node_in(*draft_->graph), rate.node_in(*draft_->graph),
                       Draft::Role::differential);
}

void ModelBuilder::constraint(const Expression& state, const Expression& residual) {
  draft_->set_equation(state.node_in(*draft_->graph), residual.node_in(*draft_->graph),
                       Draft::Role::algebraic);
}

void ModelBuilder::output(const std::string& name, const Expression& value) {
  if (!ode::is_name(name)) throw ModelError(quote(name) + " cannot be used as a name");
  draft_->definition.output_values.push_back(value.node_in(*draft_->graph));
  draft_->definition.outputs.push_back(name);
}

void ModelBuilder::event(Crossing crossing, const Expression& condition,
                         const std::vector<Assignment>& assignments) {
  Graph& graph = *draft_->graph;
  Event event{crossing == Crossing::upward ? Event::Kind::upward : Event::Kind::downward,
              condition.node_in(graph),
              {}};
  for (const Assignment& assignment : assignments) {
    const NodeId target = assignment.target.node_in(graph);
    if (graph[target].op != Op::state && graph[target].op != Op::slot) {
      throw ModelError("an event can assign to states and parameters only");
    }
    event.assignments.push_back({target, assignment.value.node_in(graph)});
  }
  if (const auto warning = warning_if_never_rising(graph, event))
    draft_->definition.warnings.push_back(*warning);
  draft_->definition.events.push_back(event);
}

void ModelBuilder::stop_when(const Expression& condition) {
  const NodeId node = condition.node_in(*draft_->graph);
  check_stop_condition(*draft_->graph, node);
  draft_->definition.events.push_back({Event::Kind::stop, node, {}});
}

void ModelBuilder::interval(double t_start, double t_end) {
  if (!std::isfinite(t_end - t_start)) throw ModelError("the interval of a model must be finite");
  draft_->definition.t_start = t_start;
  draft_->definition.t_end = t_end;
}

Model ModelBuilder::build() const {
  const auto& states = draft_->states;
  if (states.empty()) throw ModelError("the model has no states");
  std::vector<std::size_t> order(states.size());
  std::iota(order.begin(), order.end(), 0);
  const auto first_algebraic = std::stable_partition(
      order.begin(), order.end(), [&](std::size_t i) { return states[i].role == Draft::Role::differential; });

  Definition result = draft_->definition;
  Graph& graph = result.graph;
  result.differential = first_algebraic - order.begin();
  std::vector<std::size_t> position(states.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    const Draft::State& state = states[order[i]];
    position[order[i]] = i;
    result.states[i] = draft_->definition.states[order[i]];
    if (!state.equation) throw ModelError("the state " + quote(result.states[i]) + " has no equation");
    result.initial.push_back(state.initial);
    result.rhs.push_back(*state.equation);
  }
  result.rewrite(Definition::Part::running, [&](NodeId old, NodeId rebuilt) {
    return graph[old].op == Op::state ? graph.state(position[graph[old].index()]) : rebuilt;
  });
  match_algebraic_equations(result);
  result.text = write_ode(result);
  return Model(std::move(result));
}

}  // namespace stiffsweep
