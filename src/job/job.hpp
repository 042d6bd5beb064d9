// A model, a sweep and options, checked against each other and resolved into what a back end needs.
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

/// Where one parameter or initial value comes from.
struct InputSource {
  kernel::Input::Kind kind = kernel::Input::Kind::from_model;
  double value = 0;
  std::size_t swept = 0;  ///< its column in the chunk, if it varies
};

/// The states and outputs that chunks hold.
enum class Stored { all, selection };

/// The most systems in a chunk.
constexpr std::uint64_t largest_chunk = 1 << 26;

struct Job {
  Layout layout;
  Equations equations;
  Tableau method;
  Tableau stages;  ///< the same, but for a split method TR-BDF2, which advances a nonlinear marked part
  bool linear_marked_part = false;
  std::vector<SummaryKind> summaries;  ///< of equations.watched
  std::vector<kernel::Number> levels;  ///< Each summary has one, which is 0 unless its kind needs it.
  std::vector<InputSource> inputs;     ///< the model's parameters, then the states of the equations
  /// Of what Layout::stored counts, among the states and outputs of the equations.
  std::vector<std::size_t> places;
  std::vector<int> column_of;           ///< for each of the latter; -1 unless it is stored
  Guards guards;                        ///< empty unless is_guarded()
  std::vector<double> atol;             ///< of each state
  std::vector<double> column_atol;      ///< as column_tolerances() gives them
  std::vector<kernel::Number> save_at;  ///< on the clock, and closed by infinity
  Schedule schedule;
  std::string why_in_doubles;  ///< It is empty unless doubles have taken the place of floats.
  Future future;               ///< empty without Options::until_steady
  /// If the systems are divided (parts.hpp), this job solves their parts. The whole then has no equations of
  /// its own.
  std::shared_ptr<Job> parts;

  /// Returns the job that a back end gets.
  const Job& solved() const { return parts ? *parts : *this; }
  const Options& options() const { return layout.options; }
  double direction() const { return *options().t_end < *options().t_start ? -1 : 1; }
  /// A fixed step has no error control for the guards to complete.
  bool is_guarded() const { return options().guards && !options().step; }
  bool has_cells() const { return layout.model.definition().has_cells; }
  bool has_subjects() const { return !options().records.empty(); }
  /// As P::may_be_singular in kernels/problem.hpp.
  bool may_be_singular() const;
  /// Of a system's inputs and results.
  std::size_t bytes_per_system() const;
  /// With the choices that are left to the back end made for options().backend.
  kernel::Plan plan() const;
};

inline double least_rtol(Precision precision) { return precision == Precision::f32 ? 1e-6 : 1e-14; }
/// Of a tolerance or a step: far enough above underflow to be divided by.
inline double least_positive(Precision precision) { return precision == Precision::f32 ? 1e-30 : 1e-290; }

/// Fills in what the options leave to the model or the records: the interval, and the size of the default
/// atol. The end is NaN if nothing gives one. A second call changes nothing. Options that are derived from a
/// user's must start from this.
Options with_defaults(const Model& model, Options options);

/// Tells whether the user has left the method at its default, as opposed to naming that same method.
inline bool has_default_method(const Options& options) {
  return !options.method_is_chosen && options.method == Options().method;
}

/// Returns the model as these options drive it. See Definition::as_driven.
Model driven_model(const Model& model, const Options& options);

/// Returns the atol of each state of the model.
std::vector<double> absolute_tolerances(const Layout& layout);

/// Returns the atol by which each stored column is compared with another solution.
std::vector<double> column_tolerances(const Layout& layout);

/// Sets rtol, and changes each atol by the same factor.
void scale_tolerances(Options& options, double rtol);

/// Throws an InputError that names what does not fit.
Job make_job(const Model& model, const Sweep& sweep, const Options& options, Stored stored = Stored::all);

/// Throws an InputError unless the options are in range, and apply to the method and the model.
void check_options(const Options& options, const Tableau& method, const Definition& model);

/// Puts together the names that were split at their own commas, and writes out the groups of parameters.
void complete_names(Options& options, const Definition& model);

/// The model, with the quantities that the options name as further outputs.
Model with_named_quantities(const Model& model, const Options& options);

/// Names the dimensions and columns. `swept` are the inputs that the sweep varies. Returns the selected
/// states and outputs.
std::vector<std::size_t> name_columns(Layout& layout, const std::vector<std::size_t>& swept, Stored stored);

}  // namespace stiffsweep
