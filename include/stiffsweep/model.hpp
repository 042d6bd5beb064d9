// A system of differential equations, read from the .ode format or SBML, or built from expressions.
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

/// A system of differential equations. Immutable, and cheap to copy.
class Model {
 public:
  /// Reads a file in the .ode format or in SBML, or a mechanism of Cantera or KPP. It tells them apart by
  /// their content.
  static Model from_file(const std::string& path);
  /// Reads the same from text. `name` stands for the file in error messages.
  static Model from_text(std::string_view text, const std::string& name = "<model>");
  /// Reads a file as a run with these options will see it. For a Cantera mechanism, Options::gas decides the
  /// phase and the parameters, which a table of systems needs to know. The run must still be given the
  /// options.
  static Model from_file(const std::string& path, const Options& options);
  /// Does the same for text.
  static Model from_text(std::string_view text, const std::string& name, const Options& options);

  /// The differential states, then the algebraic unknowns.
  const std::vector<std::string>& states() const;
  /// The names of the parameters, which can be set and swept.
  const std::vector<std::string>& parameters() const;
  /// The names of the outputs.
  const std::vector<std::string>& outputs() const;
  /// The default values of the parameters.
  const std::vector<double>& parameter_values() const;
  /// The initial states, at the default parameters.
  std::vector<double> initial_values() const;
  /// The default start.
  double t_start() const;
  /// The default end; NaN if the model has none, as in SBML.
  double t_end() const;
  /// The model in the format that it came in; that of a ModelBuilder is in the .ode format. It needs no other
  /// file.
  const std::string& text() const;
  /// Where the file was read in a way that its author may not expect. Show these to the user.
  const std::vector<std::string>& warnings() const;
  /// For each equation, the states that it depends on.
  std::vector<std::vector<int>> sparsity() const;

  /// The library's own view; not part of the stable interface.
  const Definition& definition() const { return *definition_; }
  /// For the library's front ends.
  explicit Model(Definition definition);

 private:
  std::shared_ptr<const Definition> definition_;
};

/// Which way the condition of an event passes through zero.
enum class Crossing {
  downward = -1,  ///< from above
  upward = 1,     ///< from below
};

/// One change that an event makes.
struct Assignment {
  Expression target;  ///< a state or a parameter
  Expression value;   ///< in terms of the values before the event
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
  /// A builder moves, and is not copied.
  ModelBuilder(ModelBuilder&&) noexcept;
  /// The expressions of the other stay valid.
  ModelBuilder& operator=(ModelBuilder&&) noexcept;
  /// Its expressions and models may outlive it.
  ~ModelBuilder();

  /// The independent variable.
  Expression time();
  /// Declares a parameter, with its default value.
  Expression parameter(const std::string& name, double value);
  /// Declares a state. `initial` may depend on parameters.
  Expression state(const std::string& name, const Expression& initial = 0);
  /// The points, joined by lines, at `x`. If x is the time they are data, and cost no compilation.
  Expression interpolate(const Series& points, const Expression& x);
  /// Makes `state` differential, with this rate.
  void derivative(const Expression& state, const Expression& rate);
  /// Makes `state` algebraic: it is solved from residual = 0, with its initial value as the first guess.
  void constraint(const Expression& state, const Expression& residual);
  /// Adds a column.
  void output(const std::string& name, const Expression& value);
  /// Makes the assignments, all at once, where the condition passes through zero.
  void event(Crossing crossing, const Expression& condition, const std::vector<Assignment>& assignments);
  /// Ends a system as `stopped` once this comparison holds.
  void stop_when(const Expression& condition);
  /// Sets the default start and end.
  void interval(double t_start, double t_end);

  /// The model so far. Throws a ModelError if a state has no equation.
  Model build() const;

 private:
  struct Draft;
  std::unique_ptr<Draft> draft_;
};

}  // namespace stiffsweep
