// The times, known in advance, at which a step must end exactly. The reference back end uses this too.
#pragma once

#include "kernels/batch.hpp"
#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// A system's place among its stops. The clocks plan each step toward next(), and never past it. The end of
/// the interval is the last stop, and the only one so far; output times are none, since they are
/// interpolated.
template <class Real>
struct Stops {
  using Scalar = typename Lanes<Real>::Scalar;
  using Mask = typename Lanes<Real>::Mask;

  /// On the clock.
  SS_INLINE Real next(const Settings& settings) const { return settings.end.as<Scalar>(); }
  SS_INLINE Mask all_reached(Real now, const Settings& settings) const { return now >= next(settings); }
};

}  // namespace stiffsweep::kernel
