// A model, a sweep and options, checked against each other and resolved into what a back end needs.
#pragma once

#include "job/result_fields.hpp"
#include "kernels/plan.hpp"
#include "methods/tableau.hpp"
#include "model/equations.hpp"
#include "stiffsweep/results.hpp"

namespace stiffsweep {

using kernel::SummaryKind;

/// Where one parameter or initial value comes from.
struct InputSource {
  kernel::Input::Kind kind = kernel::Input::Kind::from_model;
  double value = 0;
  std::size_t swept = 0;  ///< its column in the chunk, if it varies
};

struct Job {
  Layout layout;
  Equations equations;
  Tableau method;
  Tableau stages;  ///< the same, but for a split method TR-BDF2, which advances a nonlinear marked part
  bool linear_marked_part = false;
  std::vector<SummaryKind> summaries;  ///< of equations.watched
  std::vector<InputSource> inputs;     ///< the parameters, then the states

  kernel::Settings settings{};  ///< without its two arrays, which follow
  std::vector<kernel::Number> atol;
  std::vector<kernel::Number> save_at;

  const Options& options() const { return layout.options; }
  /// Of a system's inputs and results.
  std::size_t bytes_per_system() const;
  /// With the choices that are left to the back end made for options().backend.
  kernel::Plan plan() const;
};

/// Throws an InputError that names what does not fit.
Job make_job(const Model& model, const Sweep& sweep, const Options& options);

/// Throws an InputError unless the options are in range, and apply to the method and the model.
void check_options(const Options& options, const Tableau& method, const Definition& model);

/// Names the dimensions and columns. `slots` are the inputs that the sweep varies.
void name_columns(Layout& layout, const std::vector<std::size_t>& slots);

}  // namespace stiffsweep
