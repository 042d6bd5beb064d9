// Declares the tools for choosing a method. They measure how stiff a model is, and what accuracy costs.
#pragma once

#include <complex>

#include "stiffsweep/run.hpp"

namespace stiffsweep {

/// The eigenvalues of the Jacobian at one time of one system, and the limits on the step that follow from
/// them.
struct StiffnessPoint {
  /// The number of the system in the sweep.
  std::uint64_t system;
  /// The time at which the Jacobian was evaluated.
  double t;
  /// The eigenvalues, sorted by their real parts, so that the mode that decays fastest comes first.
  std::vector<std::complex<double>> eigenvalues;
  /// The largest modulus among the eigenvalues.
  double spectral_radius;
  /// The stiffness ratio, which is the fastest rate of decay divided by the slowest. It is NaN if no mode
  /// decays.
  double ratio;
  /// The longest step with which the method `euler` is stable on all modes that do not grow.
  double euler_step;
  /// The longest step with which the method `rk4` is stable on all modes that do not grow.
  double rk4_step;
};

/// The result of stiffness().
struct StiffnessReport {
  std::vector<StiffnessPoint> points;  ///< The points that were examined, sorted by system and then by time.
  Summary run;                         ///< The report of the run that computed the solutions.
};

/// Computes the eigenvalues of the Jacobian along the solutions, as `stiffsweep stiffness` does.
///
/// If the sweep has more systems than `systems`, it examines that many, spread evenly over the sweep. The
/// times are those of `options.save_at`, or if that is empty, 51 equally spaced times.
StiffnessReport stiffness(const Model& model, const Sweep& sweep = {}, const Options& options = {},
                          std::uint64_t systems = 10, const Control& control = {});

/// The methods that compare() tries, and the tolerances or fixed steps at which it tries them. One method at
/// one tolerance or step is a *rung* of the ladder.
struct Ladder {
  /// The names of the methods.
  std::vector<std::string> methods;
  /// The relative tolerances for the adaptive methods. Each atol is scaled with them, so that its ratio to
  /// rtol stays the same. The default is 1e-3, 1e-4 and so on, down to 1e-8.
  std::vector<double> rtols;
  /// The fixed steps for the methods that are not adaptive. If these are given and `rtols` is empty, the
  /// adaptive methods take them too. The default is 1/50, 1/100 and so on of the interval, down to 1/1600.
  std::vector<double> steps;
  /// The most systems to solve. A larger sweep is sampled evenly.
  std::uint64_t systems = 1000;
};

/// The error and the work of one method at one tolerance or step.
///
/// The error of a system is the largest `|y - reference| / (|reference| + atol/rtol)` over its saved values.
struct WorkPrecision {
  std::string method;      ///< The name of the method.
  double rtol;             ///< The relative tolerance, or NaN if the steps were fixed.
  double step;             ///< The fixed step, or NaN if the steps were adaptive.
  double median_error;     ///< The median of the systems' errors.
  double worst_error;      ///< The largest of the systems' errors.
  std::uint64_t failures;  ///< The number of systems that failed.
  double steps;            ///< The mean number of accepted steps of a system.
  double rhs_evals;        ///< The mean number of evaluations of the right-hand side for a system.
  double factorizations;   ///< The mean number of LU factorizations for a system.
  double seconds;          ///< The time of the run divided by the number of systems.
  /// The observed order: the slope of -log(median_error) against log(steps) from the previous rung to this
  /// one. It is NaN on the first rung of a method.
  double order;
};

/// Measures the error and the work on each rung of the ladder, as `stiffsweep compare` does.
std::vector<WorkPrecision> compare(const Model& model, const Sweep& sweep, const Options& options,
                                   const Ladder& ladder, const Control& control = {});

/// Returns the error of each system of `results`, as WorkPrecision defines it. The error is infinite for a
/// system that failed, and NaN for one that failed in `reference`.
std::vector<double> scaled_errors(const Results& results, const Results& reference);

}  // namespace stiffsweep
