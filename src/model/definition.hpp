// Defines a model as its author wrote it: its names, and their formulas in one graph. Every front end
// produces such a Definition, and lower() in equations.hpp turns it into the form that the back ends solve.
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
    NodeId target;  ///< The target is the leaf of a state or of a slot.
    NodeId value;   ///< The formula reads the values from before the event.
  };
  /// An event fires when its condition falls through 0, rises through 0, or is exactly 0. A `stop` has a
  /// truth value as its condition, and ends the system when that is true.
  enum class Kind { downward, upward, on_zero, stop };

  Kind kind;
  NodeId condition;
  std::vector<Assignment> assignments;
};

/// A jump is a list of assignments that are made at a restart, if the formula `due` is not 0 there. Unlike an
/// event, a jump does not cause the restart itself.
struct Jump {
  NodeId due;
  std::vector<Event::Assignment> assignments;  ///< They all read the values from before the jump.
  kernel::JumpKind kind;
  /// This is true if the jump has a fixed time, which does not move with the parameters.
  bool is_scheduled = false;
};

/// A named quantity is a formula that an option such as --select can name. It becomes a column only if it is
/// selected.
struct NamedQuantity {
  std::string name;
  NodeId value;
  std::optional<std::size_t> state;    ///< A dose of the quantity goes to this state, if there is one.
  NodeId state_per_unit = Graph::one;  ///< A dose of 1 adds this much to the state.
};

/// The drivers are the facts about a run that a front end needs in order to write its equations.
struct Drivers {
  std::vector<std::string> followed;  ///< These parameters follow an input series or a covariate.
  bool has_doses = false, in_floats = false;
  GasOptions gas;

  /// Returns the drivers that the options give. It leaves `followed` to the caller, who knows the model's
  /// names.
  static Drivers of(const Options& options) {
    return {.has_doses = !options.doses.rows().empty() || !options.records.empty(),
            .in_floats = options.precision == Precision::f32,
            .gas = options.gas};
  }
};

struct Definition {
  Graph graph;
  std::vector<std::string> states;
  /// This many states are differential. They come first, and the rest are algebraic.
  std::size_t differential = 0;
  std::vector<NodeId> initial;  ///< Each state's initial value is a formula in the parameters.
  /// Each entry is the rate of a differential state, or the residual of an algebraic one.
  std::vector<NodeId> rhs;
  std::vector<std::string> parameters;
  std::vector<double> parameter_values;
  std::vector<std::string> outputs;
  std::vector<NodeId> output_values;
  std::vector<Event> events;
  double t_start = 0;
  double t_end = 20;  ///< This is NaN if the model gives no end.
  std::string text;
  std::vector<std::string> warnings;

  /// Each slot of the kind `variable` starts from its formula here, which reads only parameters.
  std::vector<NodeId> variables;
  std::size_t scheduled = 0;   ///< The schedule sets this many slots.
  std::vector<Jump> jumps;     ///< Jumps express the changes that an Event cannot.
  std::vector<NodeId> alarms;  ///< An alarm is a truth value that causes a restart whenever it changes.
  /// Each entry pairs a placeholder from add_series() with the function of time that it stands for.
  std::vector<std::pair<NodeId, Series>> series;

  /// Each of these parameters is computed by a formula in earlier parameters, unless the user gives it a
  /// value.
  std::vector<Event::Assignment> computed_parameters;
  std::vector<std::size_t> parameters_without_value;
  std::vector<NamedQuantity> quantities;
  /// If the model has `quantities`, it saves these columns by default. Otherwise it saves all states and
  /// outputs.
  std::vector<std::string> columns;
  /// The common atol is multiplied by these factors, one for each state. An empty list means factors of 1.
  std::vector<double> atol_scales;
  /// If a state is the amount of an SBML species, its entry is the initial size of the compartment. That
  /// turns an atol for the concentration into one for the amount.
  std::vector<double> volumes;
  /// The default atol is multiplied by this number, which reflects the size of the states.
  double typical_size = 1;
  /// The atol of the sensitivities is multiplied by this factor. A model may have a tiny atol only so that
  /// the steps follow tiny states, and its sensitivities then need no such care.
  double atol_factor_of_sensitivities = 1;
  /// These texts describe states and parameters to the user, by name.
  std::map<std::string, std::string> descriptions;

  /// The equations of some models depend on the run. For example, an SBML compartment that follows an input
  /// series dilutes its species, and a mechanism needs to know its reactor. Such a model sets this function.
  /// It returns the definition for the given drivers, or nothing if the present definition already suits
  /// them.
  std::function<std::optional<Definition>(const Drivers&)> as_driven;
  /// This maps the leaf of a state or a parameter to its placeholder from driven_rate().
  std::map<NodeId, NodeId> driven_rates;

  /// These formulas are read once, when a system ends, and become summaries. They may be NaN.
  std::vector<NamedQuantity> final_results;
  /// In --sensitivity, the name of a group stands for all the parameters that it lists.
  std::map<std::string, std::vector<std::string>> groups;
  /// The user may give only one parameter of each such pair.
  std::vector<std::pair<std::string, std::string>> rivals;
  /// The equations read the slopes of these parameters, so their input series may not jump.
  std::vector<std::string> continuous_inputs;
  /// If the user names a key of this map that is not a parameter or a state, the error message adds the key's
  /// advice. A key that ends in a colon matches every name that starts with it.
  std::map<std::string, std::string> advice_on_names;
  bool is_gas = false;  ///< This is true if Options::gas applies to the model.
  /// This is true if each comparison of states in the rates only joins two fitted curves that meet. Steps
  /// then need not end where such a comparison changes.
  bool has_only_seams = false;
  /// With this flag, the front end guarantees that the rates have no pole, narrow feature or steep radical
  /// (see radicals.hpp) wherever the states can go. Much of the analysis for the guards, which would suspect
  /// every logarithm and quotient, is then left out.
  bool is_regular = false;

  /// This formula is 0 for parameter values that describe nothing real, such as a negative pressure. The
  /// initial values already become NaN in that case. But a Stepper takes its initial values from its caller,
  /// and so needs the condition as a formula of its own.
  NodeId is_possible = Graph::one;
  bool has_cells = false;  ///< This is true if src/job/cells.hpp has made the definition for a Stepper.

  /// Adds a parameter, and returns its leaf. The parameter has the value of `formula` unless the user gives
  /// it another. Without a formula, the user must give it a value.
  NodeId add_parameter(const std::string& name, std::optional<NodeId> formula);
  /// Fills in the default values of the computed parameters, from the defaults of the others.
  void compute_parameters();

  NodeId add_variable(NodeId initial_value) {
    variables.push_back(initial_value);
    return graph.slot(Slot::variable, variables.size() - 1);
  }
  NodeId add_scheduled() { return graph.slot(Slot::scheduled, scheduled++); }

  /// Returns a placeholder for the value of the series at the current time. A job later replaces it by a
  /// formula in scheduled slots.
  NodeId add_series(Series function);
  /// Returns a placeholder for the rate of the infusions into a state, or for the slope of the series that a
  /// parameter follows. A job later replaces it in the same way.
  NodeId driven_rate(NodeId state_or_parameter);

  /// Returns the number of the state that holds the quantity of this name, among the first `count` states.
  /// Throws an InputError which says that the name is not `what`.
  std::size_t state_named(const std::string& name, std::size_t count, const std::string& what) const;

  /// Returns the formula of a state or an output. If there is none of this name, it throws an InputError that
  /// names the option.
  NodeId column(const std::string& name, const std::string& option);

  /// Returns the initial values of the states, at the default parameters.
  std::vector<double> initial_values() const;
  /// Returns the values of any formulas at the start, at the default parameters. A formula that reads a
  /// placeholder, as from add_series(), gives NaN.
  std::vector<double> values_at_start(std::span<const NodeId> roots) const;

  /// The `running` formulas are all except the initial values of the states and of the variables.
  enum class Part { running, all };

  std::vector<NodeId> formulas(Part part) const;
  /// Applies Graph::rewrite() to the formulas of that part of the model.
  void rewrite(Part part, const Graph::Replacement& replace);
};

/// Orders the algebraic equations so that the equation in row i reads the unknown i. Throws a ModelError if
/// there is no such order, which means that the index exceeds 1.
void match_algebraic_equations(Definition& definition);

/// Throws a ModelError unless `condition` is a comparison, or a logical combination of comparisons. It also
/// refuses an equality of varying quantities, since a step would hardly ever land on it.
void check_stop_condition(const Graph& graph, NodeId condition);

/// Returns a warning if the event waits for a rise through 0 by a condition that is never negative, as a
/// comparison is not. Otherwise it returns nothing.
std::optional<std::string> warning_if_never_rising(const Graph& graph, const Event& event);

}  // namespace stiffsweep
