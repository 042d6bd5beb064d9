// Implements Newton's method for the reference back end.
#pragma once

#include <functional>

#include "backends/reference/algebra.hpp"

namespace stiffsweep::reference {

/// Solves residual(z) = 0. The function correction(z, r) returns Newton's step for the residual r, and
/// norm(z, delta) measures that step.
struct NewtonIteration {
  std::function<Vector(const Vector& z)> residual;
  std::function<Vector(const Vector& z, const Vector& r)> correction;
  std::function<double(const Vector& z, const Vector& delta)> norm;
  /// The iteration has converged when the remaining error, as estimated from its rate, is at most this.
  double tolerance;
  /// A correction whose norm is at most this counts as rounding error, and ends the iteration.
  double rounding;
  /// Whether the iteration may go on for long, because there is no shorter step to fall back on.
  bool patient;
  /// Whether a correction is halved until it lowers the residual.
  bool damped;
  /// If this function is given, it returns the share of a correction that may be applied.
  std::function<double(const Vector& z, const Vector& delta)> allowed_share;

  /// Improves z from the guess that it holds, and returns whether the iteration converged.
  bool solve(Vector& z) const;
};

}  // namespace stiffsweep::reference
