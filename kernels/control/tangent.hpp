// This file rescales the *tangent* of a Lyapunov exponent, which is a perturbation s that follows s' = J s
// (kernels/observers/lyapunov.hpp). It grows or decays exponentially, and would otherwise overflow or fade
// away. The reference back end uses this file too.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// The largest component of the tangent is kept within this factor of 1. The factor is a power of two, so
/// that scaling is exact.
constexpr float tangent_factor = 8;
constexpr double log_of_tangent_factor = 2.0794415416798359;

/// Returns the power of tangent_factor that brings a tangent of this size back into its range. The result is
/// 1 outside the given lanes. Each division by tangent_factor adds 1 to `rescalings`, and each multiplication
/// subtracts 1.
template <class Real, class Mask>
SS_INLINE Real rescaling_of_tangent(Mask lanes, Real size, Real& rescalings) {
  lanes = lanes && size > Real(Format<typename Lanes<Real>::Scalar>::tiny) && is_finite(size);
  Real factor = 1;
  for (;;) {
    const Mask is_long = lanes && size * factor > Real(tangent_factor),
               is_short = lanes && size * factor < Real(1 / tangent_factor);
    if (!any(is_long || is_short)) return factor;
    factor =
        factor * select(is_long, Real(1 / tangent_factor), select(is_short, Real(tangent_factor), Real(1)));
    rescalings = rescalings + select(is_long, Real(1), select(is_short, Real(-1), Real(0)));
  }
}

}  // namespace stiffsweep::kernel
