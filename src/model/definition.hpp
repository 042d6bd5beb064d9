// A model as its author wrote it: names, and their formulas in one graph.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "kernels/plan.hpp"
#include "model/graph.hpp"
#include "stiffsweep/options.hpp"

namespace stiffsweep {

struct Event {
  struct Assignment {
    NodeId target;  ///< a state or a slot
    NodeId value;   ///< in terms of the values before the event
  };
  enum class Kind { downward, upward, on_zero, stop };

  Kind kind;
  NodeId condition;
  std::vector<Assignment> assignments;
};

/// Assignments that are made at a restart, if `due` is not 0 there.
struct Jump {
  NodeId due;
  std::vector<Event::Assignment> assignments;  ///< simultaneous
  kernel::JumpKind kind;
  bool is_scheduled = false;  ///< its time is fixed, whatever else happens then
};

/// Something that an option can name, though it is no column until then.
struct NamedQuantity {
  std::string name;
  NodeId value;
  std::optional<std::size_t> state;    ///< that a dose of it goes to
  NodeId state_per_unit = Graph::one;  ///< what a dose of 1 adds to that state
};

/// What a front end must know of a run to write its equations.
struct Drivers {
  std::vector<std::string> followed;  ///< These parameters follow a series.
  bool has_doses = false, in_floats = false;
  GasOptions gas;

  /// It leaves `followed` to the caller, who knows the model's names.
  static Drivers of(const Options& options) {
    return {.has_doses = !options.doses.rows().empty() || !options.records.empty(),
            .in_floats = options.precision == Precision::f32,
            .gas = options.gas};
  }
};

struct Definition {
  Graph graph;
  std::vector<std::string> states;
  std::size_t differential = 0;  ///< the states from here on are algebraic
  std::vector<NodeId> initial;   ///< in terms of parameters
  std::vector<NodeId> rhs;       ///< the rate of a differential state, the residual of an algebraic one
  std::vector<std::string> parameters;
  std::vector<double> parameter_values;
  std::vector<std::string> outputs;
  std::vector<NodeId> output_values;
  std::vector<Event> events;
  double t_start = 0;
  double t_end = 20;  ///< NaN if the model has none
  std::string text;
  std::vector<std::string> warnings;

  /// The start formula of each slot of the kind `variable`, in terms of the parameters.
  std::vector<NodeId> variables;
  std::size_t scheduled = 0;                      ///< This many slots follow the schedule.
  std::vector<Jump> jumps;                        ///< for what an Event cannot say
  std::vector<NodeId> alarms;                     ///< truth values, whose every change causes a restart
  std::vector<std::pair<NodeId, Series>> series;  ///< formulas that stand for a function of time

  /// Parameters that follow a formula in those before them, unless the user gives them a value.
  std::vector<Event::Assignment> computed_parameters;
  std::vector<std::size_t> parameters_without_value;
  std::vector<NamedQuantity> quantities;
  std::vector<std::string> columns;  ///< the default ones, if there are quantities; else it is all
  std::vector<double> atol_scales;   ///< factors on the common atol, for each state; empty for 1
  std::vector<double> volumes;  ///< A state that is an amount is its concentration times this, at the start.
  double typical_size = 1;      ///< of the states, if that is less: a factor on the default atol
  /// Where atol is tiny only so that the steps follow tiny states, their sensitivities need no such care.
  double atol_factor_of_sensitivities = 1;
  std::map<std::string, std::string> descriptions;  ///< of states and parameters, for a person

  /// The equations of some models depend on the run. An SBML compartment that follows a series dilutes its
  /// species, and a mechanism needs its reactor. If there is such a function, it returns the definition for
  /// these drivers, or nothing if this one is right for them.
  std::function<std::optional<Definition>(const Drivers&)> as_driven;
  /// For a state or a parameter, this holds the formula that stands for the rate at which the drivers change
  /// it.
  std::map<NodeId, NodeId> driven_rates;

  /// These formulas are read once, when a system ends, and become summaries. They may be NaN.
  std::vector<NamedQuantity> final_results;
  std::map<std::string, std::vector<std::string>>
      groups;  ///< In --sensitivity, a key stands for its parameters.
  std::vector<std::pair<std::string, std::string>> rivals;  ///< Only one of two such parameters may be given.
  std::vector<std::string>
      continuous_inputs;  ///< The slopes of these parameters drive the model, so they may not jump.
  /// If this name is no parameter or state, the message has this advice. A key that ends in a colon is a
  /// prefix.
  std::map<std::string, std::string> advice_on_names;
  bool is_gas = false;  ///< Options::gas applies to it.
  /// The comparisons of states in the rates only join fits that meet, so steps need not end at them.
  bool has_only_seams = false;
  /// The front end vouches that the rates have no pole, narrow feature or steep radical where the states can
  /// go. Much of the analysis for the guards, which would suspect every logarithm and quotient, is then left
  /// out.
  bool is_regular = false;

  /// It is 0 for parameters that describe nothing real, such as a negative pressure. The initial values are
  /// then NaN. A Stepper, which takes those from its caller, needs this apart from them.
  NodeId is_possible = Graph::one;
  bool has_cells = false;  ///< src/job/cells.hpp has made it for a Stepper.

  /// Adds a parameter that follows this formula unless it is given. Without a formula, it must be given.
  NodeId add_parameter(const std::string& name, std::optional<NodeId> formula);
  /// Fills in the values that the computed parameters have while nothing is given.
  void compute_parameters();

  NodeId add_variable(NodeId initial_value) {
    variables.push_back(initial_value);
    return graph.slot(Slot::variable, variables.size() - 1);
  }
  NodeId add_scheduled() { return graph.slot(Slot::scheduled, scheduled++); }

  /// A formula that stands for the series, until a job puts it on its schedule.
  NodeId add_series(Series function);
  /// Likewise, a formula that stands for the infusions into a state, or the slope of a parameter's series.
  NodeId driven_rate(NodeId state_or_parameter);

  /// Returns the number of the state that holds the quantity of this name, among the first `count` states.
  /// Throws an InputError which says that the name is not `what`.
  std::size_t state_named(const std::string& name, std::size_t count, const std::string& what) const;

  /// The formula of a state or an output. Throws an InputError that names the option.
  NodeId column(const std::string& name, const std::string& option);

  /// The states, and any formulas, at the start and at the default parameters.
  std::vector<double> initial_values() const;
  std::vector<double> values_at_start(std::span<const NodeId> roots) const;

  enum class Part { running, all };  ///< the initial values are no running formulas

  std::vector<NodeId> formulas(Part part) const;
  /// As Graph::rewrite().
  void rewrite(Part part, const Graph::Replacement& replace);
};

/// Orders the algebraic equations so that each holds the unknown of its row. Throws if the index exceeds 1.
void match_algebraic_equations(Definition& definition);

/// Throws unless `condition` is a comparison, or logic on comparisons, that a trajectory can be expected to
/// meet.
void check_stop_condition(const Graph& graph, NodeId condition);

}  // namespace stiffsweep
