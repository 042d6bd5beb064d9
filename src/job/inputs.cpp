// Works out where each parameter and initial value of a job gets its value.
#include "job/inputs.hpp"

#include <algorithm>
#include <cmath>

#include "schedule/follower.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"
#include "sweep/names.hpp"

namespace stiffsweep {
namespace {

using InputKind = kernel::Input::Kind;

/// The value that tells a computed parameter to use its formula. NaN can serve as this mark because the user
/// cannot give it as a value.
const double not_given = std::nan("");

std::vector<InputSource> model_inputs(const Definition& model) {
  std::vector<InputSource> inputs;
  for (const double value : model.parameter_values) inputs.push_back({InputKind::uniform, value});
  for (const auto& computed : model.computed_parameters)
    inputs[model.graph[computed.target].index()].value = not_given;
  for (const NodeId initial : model.initial) {
    const Node node = model.graph[initial];
    inputs.push_back(node.op == Op::constant ? InputSource{InputKind::uniform, node.value} : InputSource{});
  }
  return inputs;
}

bool has_jump(const Series& series) {
  for (std::size_t k = 1; k < series.times().size(); ++k) {
    const bool is_sudden = series.interpolation() == Interpolation::hold ||
                           series.times()[k] - series.times()[k - 1] <= 1e-14 * std::abs(series.times()[k]);
    if (is_sudden && series.values()[k] != series.values()[k - 1]) return true;
  }
  return false;
}

/// Returns the node of a parameter that is to follow a table. Throws an InputError if it is not a parameter,
/// or if something else changes it too.
NodeId followable_parameter(Definition& model, std::size_t number, const std::string& source) {
  const auto refuse = [&](const char* reason) { throw InputError(source + ": " + reason); };
  if (number >= model.parameters.size()) refuse("only a parameter can follow a series, and this is a state");
  const NodeId node = model.graph.parameter(number);
  if (model.parameters[number].ends_with("(0)") &&
      std::ranges::count(model.quantities, node, &NamedQuantity::value) == 0)
    refuse("the model changes it, so it cannot follow a table too");
  for (const Event& event : model.events) {
    if (std::ranges::count(event.assignments, node, &Event::Assignment::target) > 0)
      refuse("an event assigns to it, so it cannot follow a table too");
  }
  return node;
}

}  // namespace

BoundInputs bind_inputs(Job& job, Definition& model) {
  job.inputs = model_inputs(model);
  BoundInputs bound{.given = std::vector<bool>(job.inputs.size()), .scheduled = {.series = model.series}};
  const InputNames names(job.layout.model);
  const auto bind = [&](const std::string& name, InputSource source) {
    const std::size_t number = names.require(name);
    if (bound.given[number]) throw InputError(quote(name) + " is set or swept twice");
    bound.given[number] = true;
    job.inputs[number] = source;
    return number;
  };
  for (const auto& [name, value] : job.layout.sweep.settings()) bind(name, {InputKind::uniform, value});
  for (const auto& dimension : job.layout.sweep.dimensions()) {
    for (const std::string& name : dimension->variables)
      bound.swept.push_back(bind(name, {InputKind::varying, 0, bound.swept.size()}));
  }
  for (const auto& [name, series] : job.options().input) {
    if (bound.given[names.require(name)])
      throw InputError(quote(name) + " follows --input, so it cannot also be set or swept");
    if (std::ranges::count(model.continuous_inputs, names.all()[names.require(name)]) > 0 && has_jump(series))
      throw InputError(
          "--input " + quote(name) +
          ": the model feels its slope, so it may not jump; give a short ramp, and leave out :hold");
    // The formulas of initial values read the parameter as it is at the start.
    const std::size_t number = bind(name, {InputKind::uniform, value_at(series, *job.options().t_start)});
    bound.scheduled.series.emplace_back(followable_parameter(model, number, "--input " + quote(name)),
                                        series);
  }
  bound.scheduled.covariates = covariates_of(job.layout.model, job.options().records);
  for (const Covariate& covariate : bound.scheduled.covariates)
    followable_parameter(model, covariate.parameter,
                         "the covariate " + quote(model.parameters[covariate.parameter]));
  const auto of_states = bound.given.begin() + std::ssize(model.parameters);
  bound.scheduled.has_given_start.assign(of_states,
                                         of_states + static_cast<std::ptrdiff_t>(model.differential));
  for (const auto& [one, other] : model.rivals) {
    if (bound.given[names.require(one)] && bound.given[names.require(other)])
      throw InputError(quote(one) + " and " + quote(other) +
                       " determine each other, so only one of them can be given");
  }
  return bound;
}

std::vector<NodeId> substitute_defaults(Definition& model, const std::vector<bool>& given) {
  Graph& graph = model.graph;
  std::map<NodeId, NodeId> substitutes;
  const auto substitute = [&](NodeId old, NodeId rebuilt) {
    const auto found = substitutes.find(old);
    return found == substitutes.end() ? rebuilt : found->second;
  };
  for (const auto& [parameter, formula] : model.computed_parameters) {
    // A parameter that is given needs no formula, and so needs none of the values that its formula reads.
    if (given[graph[parameter].index()] &&
        (!model.parameters_without_value.empty() || graph[formula].varies()))
      continue;
    const NodeId computed = graph.rewrite({&formula, 1}, substitute)[0];
    substitutes[parameter] =
        graph.make(Op::select, graph.make(Op::equal, parameter, parameter), parameter, computed);
  }
  if (!substitutes.empty()) model.rewrite(Definition::Part::all, substitute);

  const std::vector<NodeId> needed = graph.needed_by(model.formulas(Definition::Part::all));
  for (const std::size_t number : model.parameters_without_value) {
    if (!given[number] && std::ranges::binary_search(needed, graph.parameter(number)))
      throw InputError("the model gives " + quote(model.parameters[number]) +
                       " no value; give it one with --set");
  }
  std::vector<NodeId> parameters(model.parameters.size());
  for (std::size_t number = 0; number < parameters.size(); ++number)
    parameters[number] = substitute(graph.parameter(number), graph.parameter(number));
  return parameters;
}

}  // namespace stiffsweep
