// Declares Model, a system of differential equations, and ModelBuilder, which builds one from expressions.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "stiffsweep/expression.hpp"
#include "stiffsweep/tables.hpp"

namespace stiffsweep {

struct Definition;
struct Options;

/// A system of differential equations, with default values for its parameters and initial values. A model is
/// immutable, and cheap to copy.
class Model {
 public:
  /// Reads a model from a file in the .ode format or in SBML, or from a mechanism of Cantera or KPP. The
  /// format is recognized from the content of the file.
  static Model from_file(const std::string& path);
  /// Reads a model from text in any format that from_file() takes. Error messages use `name` as the file
  /// name.
  static Model from_text(std::string_view text, const std::string& name = "<model>");
  /// Reads a model from a file, in the form in which a run with these options will solve it.
  ///
  /// This matters for a Cantera mechanism, where Options::gas decides the phase and which parameters there
  /// are. Sweep::read_table() needs the names of those parameters. The run must still be given the same
  /// options.
  static Model from_file(const std::string& path, const Options& options);
  /// Reads a model from text, in the form in which a run with these options will solve it.
  static Model from_text(std::string_view text, const std::string& name, const Options& options);

  /// Returns the names of the states. The differential states come first, and the algebraic ones follow.
  const std::vector<std::string>& states() const;
  /// Returns the names of the parameters, which can be set and swept.
  const std::vector<std::string>& parameters() const;
  /// Returns the names of the outputs.
  const std::vector<std::string>& outputs() const;
  /// Returns the default values of the parameters.
  const std::vector<double>& parameter_values() const;
  /// Returns the initial values of the states, as they are with the default parameters.
  std::vector<double> initial_values() const;
  /// Returns the default start time.
  double t_start() const;
  /// Returns the default end time. It is NaN if the model has none, as is the case for SBML.
  double t_end() const;
  /// Returns the text of the model, in the format in which it was read. A model from a ModelBuilder is
  /// written in the .ode format. The text is complete in itself, and refers to no other file.
  const std::string& text() const;
  /// Returns messages about places where the file was read in a way that its author may not expect. Show them
  /// to your user.
  const std::vector<std::string>& warnings() const;
  /// Returns the sparsity pattern of the Jacobian: for each equation, the numbers of the states on which it
  /// depends.
  std::vector<std::vector<int>> sparsity() const;

  /// Returns the library's internal form of the model. This is not part of the stable interface.
  const Definition& definition() const { return *definition_; }
  /// Wraps the internal form of a model. This is meant for the library's own readers of model formats.
  explicit Model(Definition definition);

 private:
  std::shared_ptr<const Definition> definition_;
};

/// The direction in which the condition of an event must pass through zero.
enum class Crossing {
  downward = -1,  ///< The condition goes from positive to negative.
  upward = 1,     ///< The condition goes from negative to positive.
};

/// One change that an event makes.
struct Assignment {
  Expression target;  ///< The state or the parameter that changes.
  Expression value;   ///< Its new value, as a formula in the values from before the event.
};

/// Builds a Model from expressions:
///
///     ModelBuilder builder;
///     const auto k = builder.parameter("k", 2), y = builder.state("y", 1);
///     builder.derivative(y, -k * y);
///     const Model model = builder.build();
class ModelBuilder {
 public:
  /// Starts an empty model.
  ModelBuilder();
  /// Takes over the model of another builder. A builder can be moved, but not copied.
  ModelBuilder(ModelBuilder&&) noexcept;
  /// Takes over the model of another builder, whose expressions stay valid.
  ModelBuilder& operator=(ModelBuilder&&) noexcept;
  /// Frees the builder. The expressions and the models that it has made may outlive it.
  ~ModelBuilder();

  /// Returns the expression for the time, which is the independent variable.
  Expression time();
  /// Declares a parameter with its default value, and returns the expression for it.
  Expression parameter(const std::string& name, double value);
  /// Declares a state, and returns the expression for it. The initial value may depend on parameters.
  Expression state(const std::string& name, const Expression& initial = 0);
  /// Returns the formula that interpolates linearly between the points, at `x`. If `x` is the time, the
  /// points are treated as run-time data, and add nothing to the code that is compiled.
  Expression interpolate(const Series& points, const Expression& x);
  /// Makes `state` a differential state with this rate.
  void derivative(const Expression& state, const Expression& rate);
  /// Makes `state` an algebraic state, which is found by solving residual = 0. Its initial value is the first
  /// guess.
  void constraint(const Expression& state, const Expression& residual);
  /// Adds an output, which is a formula that is saved beside the states.
  void output(const std::string& name, const Expression& value);
  /// Adds an event. Whenever the condition passes through zero in the given direction, all the assignments
  /// are made at once.
  void event(Crossing crossing, const Expression& condition, const std::vector<Assignment>& assignments);
  /// Adds a stop condition. A system ends with the status `stopped` once this comparison holds.
  void stop_when(const Expression& condition);
  /// Sets the default start and end times.
  void interval(double t_start, double t_end);

  /// Returns the model as it has been declared so far. Throws a ModelError if a state has no equation.
  Model build() const;

 private:
  struct Draft;
  std::unique_ptr<Draft> draft_;
};

}  // namespace stiffsweep
