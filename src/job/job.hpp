// Defines a Job: a model, a sweep and options that have been checked against each other, and resolved into
// what a back end needs.
#pragma once

#include "guards/guards.hpp"
#include "guards/steadiness.hpp"
#include "job/result_fields.hpp"
#include "kernels/plan.hpp"
#include "methods/tableau.hpp"
#include "model/equations.hpp"
#include "schedule/schedule.hpp"
#include "stiffsweep/results.hpp"

namespace stiffsweep {

using kernel::SummaryKind;

/// The source of one parameter or initial value.
struct InputSource {
  kernel::Input::Kind kind = kernel::Input::Kind::from_model;
  double value = 0;
  std::size_t swept = 0;  ///< The number of its column in Chunk::swept, if it varies.
};

/// The choice of whether chunks hold all states and outputs, or only the selected ones.
enum class Stored { all, selection };

/// The most systems in a chunk.
constexpr std::uint64_t largest_chunk = 1 << 26;

/// Everything that a back end needs to know in order to solve a sweep. make_job() fills it in.
struct Job {
  Layout layout;
  Equations equations;
  Tableau method;
  /// The tableau that is actually stepped. It is `method`, with the adjustments that the options and the
  /// model call for. For a split method it is TR-BDF2, which advances the terms in stiff(...) if they are
  /// nonlinear.
  Tableau stages;
  bool linear_marked_part = false;
  /// The kind of the summary of each formula in equations.watched.
  std::vector<SummaryKind> summaries;
  /// The level of each summary, which is 0 unless its kind needs one.
  std::vector<kernel::Number> levels;
  /// The sources of the model's parameters, followed by those of the initial values of the equations' states.
  std::vector<InputSource> inputs;
  /// For each quantity as Layout::stored numbers them, its position among the states and outputs of the
  /// equations. The two differ because the equations may have further states, such as sensitivities.
  std::vector<std::size_t> places;
  /// For each state and output of the equations, its column in Chunk::values, or -1 if it is not stored.
  std::vector<int> column_of;
  /// What the guards need to know of the equations. It is empty unless is_guarded().
  Guards guards;
  /// The absolute tolerance of each state of the equations.
  std::vector<double> atol;
  /// The absolute tolerance of each stored column, from column_tolerances().
  std::vector<double> column_atol;
  /// The output times on the clock, that is as direction() * t, followed by infinity.
  std::vector<kernel::Number> save_at;
  Schedule schedule;
  /// What floats would have lost, if the job uses doubles in their place. Otherwise it is empty.
  std::string why_in_doubles;
  /// Bounds on what may still happen to a system at rest. It is empty without Options::until_steady.
  Future future;
  /// The job that solves the parts, if the systems are divided into parts (parts.hpp). The outer job then has
  /// no equations of its own.
  std::shared_ptr<Job> parts;

  /// Returns the job that a back end gets.
  const Job& solved() const { return parts ? *parts : *this; }
  const Options& options() const { return layout.options; }
  double direction() const { return *options().t_end < *options().t_start ? -1 : 1; }
  /// Returns whether the guards are on. They add to the error control, so fixed steps have none.
  bool is_guarded() const { return options().guards && !options().step; }
  bool has_cells() const { return layout.model.definition().has_cells; }
  bool has_subjects() const { return !options().records.empty(); }
  /// Returns whether the guards must watch for single points at which f is infinite or jumps. This becomes
  /// P::may_be_singular of kernels/problem.hpp.
  bool may_be_singular() const;
  /// Returns the memory that the inputs and the results of one system take.
  std::size_t bytes_per_system() const;
  /// Returns the flags that select the kernel's code. Choices that the options leave open are made to suit
  /// options().backend.
  kernel::Plan plan() const;
};

inline double least_rtol(Precision precision) { return precision == Precision::f32 ? 1e-6 : 1e-14; }
/// Returns the smallest tolerance or step that is allowed. It lies far enough above underflow that one can
/// divide by it.
inline double least_positive(Precision precision) { return precision == Precision::f32 ? 1e-30 : 1e-290; }

/// Fills in what the options leave to the model or the records, which is the interval and the size of the
/// default atol. The end is NaN if nothing gives one. A second call changes nothing. Code that derives
/// options of its own from the user's must start from the result.
Options with_defaults(const Model& model, Options options);

/// Returns whether the user has left the method at its default, as opposed to naming that same method.
inline bool has_default_method(const Options& options) {
  return !options.method_is_chosen && options.method == Options().method;
}

/// Returns the model with the equations that these options call for, such as those of a mechanism's reactor.
/// See Definition::as_driven.
Model driven_model(const Model& model, const Options& options);

/// Returns the atol of each state of the model.
std::vector<double> absolute_tolerances(const Layout& layout);

/// Returns the atol of each stored column, for comparing that column with another solution.
std::vector<double> column_tolerances(const Layout& layout);

/// Sets rtol, and changes each atol by the same factor.
void scale_tolerances(Options& options, double rtol);

/// Checks the model, the sweep and the options against each other, and returns their job. Throws an
/// InputError that names what does not fit.
Job make_job(const Model& model, const Sweep& sweep, const Options& options, Stored stored = Stored::all);

/// Throws an InputError unless the options are in range, and apply to the method and the model.
void check_options(const Options& options, const Tableau& method, const Definition& model);

/// Completes the lists of names in the options. A list is split at commas, so a name that itself contains a
/// comma is put together again here. In --sensitivity, the name of a group is replaced by its parameters.
void complete_names(Options& options, const Definition& model);

/// Returns the model with the named quantities that the options use, such as the ids of SBML, as its outputs.
/// A model without named quantities is returned unchanged.
Model with_named_quantities(const Model& model, const Options& options);

/// Fills in the names of the layout's dimensions and columns. `swept` has the numbers of the inputs that the
/// sweep varies. Returns the numbers of the selected states and outputs.
std::vector<std::size_t> name_columns(Layout& layout, const std::vector<std::size_t>& swept, Stored stored);

}  // namespace stiffsweep
