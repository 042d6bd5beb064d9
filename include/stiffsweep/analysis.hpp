// Tools for choosing a method: how stiff a model is, and what accuracy costs.
#pragma once

#include <complex>

#include "stiffsweep/run.hpp"

namespace stiffsweep {

struct StiffnessPoint {
  std::uint64_t system;
  double t;
  std::vector<std::complex<double>> eigenvalues;  ///< of the Jacobian, from the fastest decay
  double spectral_radius;
  double ratio;                 ///< of the fastest decay to the slowest; NaN if nothing decays
  double euler_step, rk4_step;  ///< the longest that are stable on all modes that do not grow
};

struct StiffnessReport {
  std::vector<StiffnessPoint> points;
  Summary run;
};

/// Along the solution of each system, or of an even sample of `systems`, at options.save_at or else at 51
/// times.
StiffnessReport stiffness(const Model& model, const Sweep& sweep = {}, const Options& options = {},
                          std::uint64_t systems = 10, const Control& control = {});

struct Ladder {
  std::vector<std::string> methods;
  std::vector<double> rtols;  ///< for adaptive methods; atol keeps its ratio to rtol. Default: 1e-3 to 1e-8
  std::vector<double>
      steps;  ///< for the others, and for all if there are no rtols. Default: 1/50 to 1/1600 of the interval
  std::uint64_t systems = 1000;  ///< a larger sweep is sampled evenly
};

struct WorkPrecision {
  std::string method;
  double rtol, step;  ///< one is NaN
  double median_error,
      worst_error;  ///< over the systems, of the largest |y - reference| / (|reference| + atol/rtol)
  std::uint64_t failures;
  double steps, rhs_evals, factorizations, seconds;  ///< for each system
  double order;  ///< the slope of error against steps since the rung before; NaN on the first
};

std::vector<WorkPrecision> compare(const Model& model, const Sweep& sweep, const Options& options,
                                   const Ladder& ladder, const Control& control = {});

/// For each system of `results`, the error that compare() reports; infinite if it failed, NaN if the
/// reference did.
std::vector<double> scaled_errors(const Results& results, const Results& reference);

}  // namespace stiffsweep
