// When a system counts as steady. The reference back end uses these too; docs/inputs.md gives the method.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// A step that changes the state by more tolerances than these is not followed by a test.
constexpr double most_change_before_steady = 30;
/// After a test, the next waits for this share of the time so far.
constexpr double pause_between_steady_tests = 0.1;

/// In tolerances. Newton's correction is the distance to a simple root, but only a third of that to a triple
/// one.
constexpr double most_steady_correction = 0.25;
/// Near a steady state, an explicit method lengthens its steps until they are barely stable. Its errors then
/// keep the state moving by a few tolerances for ever. So within this many tolerances its steps are held to
/// the fastest time scale, where they damp as the model does.
constexpr double most_distance_while_settling = 1000;
/// A rate may be off by this many rounding errors of its terms.
constexpr double rounding_of_rates = 16;

/// The rounding errors of a fast rate drift into whichever state holds most of a conserved quantity. A
/// state's tolerance grows with what it holds, but a sensitivity's does not. So for those, the effect of this
/// share of the above is excused, up to so many tolerances.
constexpr double share_of_drift = 0.125, most_drift_of_sensitivities = 1000;

/// A mode counts as unstable if it grows within 2^this times the fastest time scale. Any slower, it could be
/// the rounding error of a conserved quantity.
constexpr int doublings_of_stability_test = 40;

/// Whether a threshold lies within the distance that is left, given its margin now and at the steady state.
/// The way there may overshoot, or be three times as long as Newton's correction. A threshold at the steady
/// state itself is only ever approached.
template <class Real>
SS_INLINE auto lies_on_the_way(Real now, Real steady) {
  constexpr float at_the_steady_state = 0.01F;
  return fma(Real(2), abs(steady - now), steady) > Real(0) &&
         abs(steady) > Real(at_the_steady_state) * abs(now);
}

}  // namespace stiffsweep::kernel
