// What the host decides for a kernel before compiling it.
#pragma once

namespace stiffsweep::kernel {

/// The choices that shape a step.
struct Plan {
  int stages;
  bool adaptive;
  bool smoothed;           ///< the first stage is the last one of the step before
  bool filtered;           ///< the error estimate goes through the iteration matrix
  bool probed;             ///< the interpolant has an error test of its own
  bool matrix_each_stage;  ///< the diagonal of the tableau is not constant
  bool lazy_jacobian;
  bool jacobian_each_iteration;
  bool finite_differences;
  bool damped;
  bool fixed_point;
  bool algebraic;
  bool counting;
};

/// The model negates what it wants minimized, so every extreme is a peak.
enum class SummaryKind : int { mean, peak, negated_peak, time_of_peak };

}  // namespace stiffsweep::kernel
