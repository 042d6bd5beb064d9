// Makes the job of a Stepper.
#include "job/cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/names.hpp"

namespace stiffsweep {
namespace {

void check_options_of_stepper(const Options& options, const Sweep& fixed) {
  const auto refuse = [](bool is_given, std::string_view what, std::string_view reason) {
    if (is_given) throw InputError(fmt::format("a Stepper does not take {}, since {}", what, reason));
  };
  constexpr std::string_view of_times = "each call gives its own interval",
                             of_results = "it gives back the states alone",
                             of_tables = "its caller changes the inputs and the states between the calls";
  refuse(!fixed.dimensions().empty(), "a sweep", "each call brings its cells");
  refuse(options.t_start.has_value(), "--t-start", of_times);
  refuse(options.t_end.has_value(), "--t-end", of_times);
  refuse(options.until_steady, "--until-steady", of_times);
  refuse(options.gas.ignition.has_value(), "--ignition", "that needs the temperature before the first call");
  refuse(!options.save_at.empty(), "--save-at", of_results);
  refuse(!options.select.empty(), "--select", of_results);
  refuse(!options.reduce.empty(), "--reduce", of_results);
  refuse(!options.sensitivity.empty(), "--sensitivity", of_results);
  refuse(options.lyapunov, "--lyapunov", of_results);
  refuse(!options.data.empty(), "--data", of_results);
  refuse(options.record_events, "--events", of_results);
  refuse(!options.input.empty(), "--input", of_tables);
  refuse(!options.doses.rows().empty(), "--doses", of_tables);
  refuse(!options.records.empty(), "--records", of_tables);
  constexpr std::string_view of_errors = "the errors of earlier calls are beyond its reach; tighten --rtol";
  refuse(options.accuracy.has_value(), "--accuracy", of_errors);
  refuse(options.spot_check.value_or(0) > 0, "--spot-check", of_errors);
  refuse(options.threads.value_or(1) != 1, "--threads", "it starts none; make a stepper for each of yours");
  refuse(options.devices.size() > 1 || options.devices == std::vector{Options::all_devices},
         "several --devices", "it uses one; make a stepper for each");
}

[[noreturn]] void refuse_memory(const std::string& what) {
  throw ModelError("a Stepper keeps nothing but the states from one call to the next, and " + what);
}

void require_no_memory(const Definition& model) {
  for (const Event& event : model.events) {
    for (const Event::Assignment& assignment : event.assignments) {
      const Node target = model.graph[assignment.target];
      if (!target.is(Slot::parameter)) continue;
      refuse_memory("an event assigns to the parameter " + quote(model.parameters[target.index()]) +
                    "; make that a state with the rate 0");
    }
  }
  if (!model.variables.empty() || !model.jumps.empty())
    refuse_memory("the events of this model remember whether they have fired");
  if (!model.series.empty())
    throw ModelError("a Stepper cannot follow the model's table of times; make its value one of the inputs");
}

/// Finds the parameters that formulas read, directly or through the formulas of computed parameters.
class ParameterReader {
 public:
  /// Prepares the search. The parameters in `given` get their values from the user, so their own formulas are
  /// not followed.
  ParameterReader(const Definition& model, std::set<std::size_t> given)
      : model_(model), given_(std::move(given)) {}

  /// Returns a map whose keys are the numbers of all parameters that the formulas read. Its value for each is
  /// the parameter that appears in the formulas themselves and leads to that key.
  std::map<std::size_t, std::size_t> read_by(const std::vector<NodeId>& formulas) const {
    std::map<std::size_t, std::size_t> found;
    for (const std::size_t number : directly_in(formulas)) found[number] = number;
    // A parameter's formula reads only earlier parameters, so one backward pass finds them all.
    for (auto computed = model_.computed_parameters.rbegin(); computed != model_.computed_parameters.rend();
         ++computed) {
      const std::size_t own = model_.graph[computed->target].index();
      if (!found.contains(own) || given_.contains(own)) continue;
      for (const std::size_t number : directly_in({computed->value})) found.try_emplace(number, found[own]);
    }
    return found;
  }

 private:
  std::vector<std::size_t> directly_in(const std::vector<NodeId>& formulas) const {
    std::vector<std::size_t> numbers;
    for (const NodeId id : model_.graph.needed_by(formulas)) {
      if (model_.graph[id].is(Slot::parameter)) numbers.push_back(model_.graph[id].index());
    }
    return numbers;
  }

  const Definition& model_;
  std::set<std::size_t> given_;
};

/// Returns whether a parameter stands for the initial value of a state, as T(0) does.
bool is_initial_value(const Definition& model, const std::string& name) {
  return std::ranges::any_of(model.states, [&](const std::string& state) {
    return name == state + "(0)" || "amount:" + name == state + "(0)";
  });
}

/// Checks the inputs and the fixed values against the fact that the states come with each call. It refuses a
/// name whose only effect would be on the initial values. It also refuses a model whose rates read an initial
/// value that nobody gives.
void check_given_values(const Model& model, const std::vector<std::string>& inputs, const Sweep& fixed) {
  const Definition& own = model.definition();
  const InputNames names(model);
  std::vector<std::string> given_names = inputs;
  for (const auto& setting : fixed.settings()) given_names.push_back(setting.first);
  std::set<std::size_t> given;
  for (const std::string& name : given_names) given.insert(names.require(name));

  const ParameterReader reader(own, given);
  std::vector<NodeId> running = own.rhs;
  for (const Event& event : own.events) {
    running.push_back(event.condition);
    for (const Event::Assignment& assignment : event.assignments) running.push_back(assignment.value);
  }
  const auto in_rates = reader.read_by(running), at_start = reader.read_by(own.initial);
  for (const std::string& name : given_names) {
    const std::size_t number = names.require(name);
    if (number < own.parameters.size() && (in_rates.contains(number) || !at_start.contains(number))) continue;
    throw InputError(quote(name) + " would only choose initial values, and a Stepper takes those from y");
  }
  for (const auto& [number, through] : in_rates) {
    if (given.contains(number) || !is_initial_value(own, own.parameters[number])) continue;
    const std::string& remedy = own.parameters[through];
    refuse_memory(fmt::format("the rates read the initial value {}; set {}, or make it an input",
                              quote(own.parameters[number]), quote(remedy)));
  }
}

bool reads_time(const Definition& model) {
  std::vector<NodeId> formulas = model.formulas(Definition::Part::running);
  for (const Event::Assignment& computed : model.computed_parameters) formulas.push_back(computed.value);
  return std::ranges::any_of(formulas, [&](NodeId id) { return model.graph[id].has(on_time); });
}

/// Rewrites the formulas so that they read start + clock as the time.
///
/// The caller's next t may differ from t + dt by rounding, and an event between the two would then fire twice
/// or never. So the conditions of events see a slightly later time. An event at the very end of a call then
/// lies clearly within that call.
void shift_time(Definition& model, Term start) {
  constexpr double lead_of_events = 1024 * 0x1p-52;
  Graph& graph = model.graph;
  const Term clock{&graph, graph.time()}, time = start + clock;
  const Term time_of_events = start + start.abs() * start.constant(lead_of_events) + clock;
  std::vector<NodeId> conditions;
  for (const Event& event : model.events)
    conditions.push_back(Term{&graph, event.condition}.with(clock, time_of_events).id);
  model.rewrite(Definition::Part::running,
                [&](NodeId old, NodeId rebuilt) { return old == clock.id ? time.id : rebuilt; });
  for (std::size_t k = 0; k < conditions.size(); ++k) model.events[k].condition = conditions[k];
  for (auto& [parameter, formula] : model.computed_parameters)
    formula = Term{&graph, formula}.with(clock, time).id;
}

/// Makes each state that --nonnegative names start from 0 if it is negative. The caller's transport step
/// often leaves a state slightly below zero.
void lift_negative_states(Definition& model, Options options) {
  complete_names(options, model);
  for (const std::string& name : options.nonnegative) {
    NodeId& initial =
        model.initial[model.state_named(name, model.differential, "a differential state of the model")];
    initial = Term{&model.graph, Graph::zero}.max({&model.graph, initial}).id;
  }
}

/// Adds a parameter to the model for each value that a call brings. Returns the names of all columns of a
/// cell in their order, which includes the `inputs`.
std::vector<std::string> add_call(Definition& model, const std::vector<std::string>& inputs) {
  std::vector<std::string> columns;
  const auto add = [&](const std::string& what) {
    return Term{&model.graph, model.add_parameter(columns.emplace_back("(" + what + ")"), Graph::zero)};
  };
  for (std::size_t i = 0; i < model.states.size(); ++i) model.initial[i] = add(fmt::format("state {}", i)).id;
  const Term first{&model.graph, model.initial[0]};
  model.initial[0] = Term{&model.graph, model.is_possible}.select(first, first.constant(std::nan(""))).id;
  for (std::size_t i = 0; i < model.states.size(); ++i)
    model.rhs[i] = (Term{&model.graph, model.rhs[i]} + add(fmt::format("source {}", i))).id;
  columns.insert(columns.end(), inputs.begin(), inputs.end());
  shift_time(model, add("start of the call"));
  add("length of the call");
  add("first step of the call");
  return columns;
}

}  // namespace

Job make_job_for_cells(const Model& model, const std::vector<std::string>& inputs, Options options,
                       Sweep fixed) {
  check_options_of_stepper(options, fixed);
  const Model driven = driven_model(model, options);
  Definition cell = driven.definition();
  require_no_memory(cell);
  check_given_values(driven, inputs, fixed);

  cell.graph.lift_limit();
  cell.outputs.clear();
  cell.output_values.clear();
  cell.columns = cell.states;
  cell.as_driven = nullptr;
  cell.has_cells = true;
  // In floats, start + clock would not change during a short call at a late time.
  if (reads_time(cell) && !options.keeps_floats) options.precision = Precision::f64;
  std::vector<std::pair<std::string, std::vector<double>>> columns;
  for (const std::string& name : add_call(cell, inputs)) columns.push_back({name, {0}});
  lift_negative_states(cell, options);

  // This interval exists only to satisfy the checks of the options. Each cell brings its own.
  options.t_start = 0;
  options.t_end = options.step.value_or(options.max_step.value_or(1));
  options.threads = 1;
  return make_job(Model(std::move(cell)), fixed.table(std::move(columns)), options, Stored::selection);
}

}  // namespace stiffsweep
