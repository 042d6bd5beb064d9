// Newton's method in the reference back end.
#pragma once

#include <functional>

#include "backends/reference/algebra.hpp"

namespace stiffsweep::reference {

/// Solves residual(z) = 0, where correction(z, r) solves the linearized equations.
struct NewtonIteration {
  std::function<Vector(const Vector& z)> residual;
  std::function<Vector(const Vector& z, const Vector& r)> correction;
  std::function<double(const Vector& z, const Vector& delta)> norm;
  double tolerance;
  double rounding;  ///< a correction of this norm is as good as none
  bool patient;     ///< there is no smaller step to fall back on
  bool damped;
  /// If it is given, it returns the share of a correction that may be applied.
  std::function<double(const Vector& z, const Vector& delta)> allowed_share;

  /// Returns whether it converged.
  bool solve(Vector& z) const;
};

}  // namespace stiffsweep::reference
