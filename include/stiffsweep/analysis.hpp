// Tools for choosing a method: how stiff a model is, and what accuracy costs.
#pragma once

#include <complex>

#include "stiffsweep/run.hpp"

namespace stiffsweep {

/// The Jacobian's spectrum at one point of one system.
struct StiffnessPoint {
  std::uint64_t system;                           ///< its number in the sweep
  double t;                                       ///< the time
  std::vector<std::complex<double>> eigenvalues;  ///< of the Jacobian, from the fastest decay
  double spectral_radius;                         ///< the largest modulus among the eigenvalues
  double ratio;       ///< of the fastest decay to the slowest; NaN if nothing decays
  double euler_step;  ///< the longest step of euler that is stable on all modes that do not grow
  double rk4_step;    ///< the same for rk4
};

/// What stiffness() finds.
struct StiffnessReport {
  std::vector<StiffnessPoint> points;  ///< by system, and then by time
  Summary run;                         ///< of the solve
};

/// Along the solution of each system, or of an even sample of `systems`, at options.save_at or else at 51
/// times.
StiffnessReport stiffness(const Model& model, const Sweep& sweep = {}, const Options& options = {},
                          std::uint64_t systems = 10, const Control& control = {});

/// The methods that compare() tries, and at which tolerances or steps.
struct Ladder {
  std::vector<std::string> methods;  ///< by name
  std::vector<double> rtols;  ///< for adaptive methods; atol keeps its ratio to rtol. Default: 1e-3 to 1e-8
  std::vector<double>
      steps;  ///< for the others, and for all if there are no rtols. Default: 1/50 to 1/1600 of the interval
  std::uint64_t systems = 1000;  ///< a larger sweep is sampled evenly
};

/// One rung of a Ladder.
struct WorkPrecision {
  std::string method;      ///< its name
  double rtol;             ///< NaN for a fixed step
  double step;             ///< NaN for a tolerance
  double median_error;     ///< over the systems, of the largest |y - reference| / (|reference| + atol/rtol)
  double worst_error;      ///< the largest of those errors
  std::uint64_t failures;  ///< the systems that failed
  double steps;            ///< accepted, in the mean over the systems
  double rhs_evals;        ///< evaluations of the right-hand side, in the mean
  double factorizations;   ///< LU factorizations, in the mean
  double seconds;          ///< the time for each system
  double order;            ///< the slope of error against steps since the rung before; NaN on the first
};

/// Measures error against work, as `stiffsweep compare` does.
std::vector<WorkPrecision> compare(const Model& model, const Sweep& sweep, const Options& options,
                                   const Ladder& ladder, const Control& control = {});

/// For each system of `results`, the error that compare() reports; infinite if it failed, NaN if the
/// reference did.
std::vector<double> scaled_errors(const Results& results, const Results& reference);

}  // namespace stiffsweep
