// This file holds the thresholds by which --until-steady decides that a system is steady. The test takes
// Newton's correction -J^-1 f as the distance to the steady state, and also requires that state to be stable.
// kernels/observers/steady_state.hpp implements it, and the reference back end uses the same thresholds.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// The test is skipped after a step that changes a state by more than this many tolerances.
constexpr double most_change_before_steady = 30;
/// After a test, the next one waits for this share of the time that has elapsed so far.
constexpr double pause_between_steady_tests = 0.1;

/// A system is steady only if Newton's correction is at most this many tolerances. The limit is below 1
/// because the correction equals the distance only for a simple root. For a triple root it is a third of the
/// distance.
constexpr double most_steady_correction = 0.25;
/// Near a steady state, an explicit method lengthens its steps until they are barely stable. Its errors then
/// keep the states moving by a few tolerances forever. So within this many tolerances of the steady state,
/// its steps are limited to the fastest time scale. Such steps damp a deviation as the model does.
constexpr double most_distance_while_settling = 1000;
/// A component of f may be wrong by this many rounding errors of its terms.
constexpr double rounding_of_rates = 16;

/// The rounding errors of a fast rate accumulate in whichever state holds most of a conserved quantity. The
/// tolerance of a state grows with what it holds, but that of a sensitivity does not. So for sensitivities,
/// the test ignores share_of_drift times the correction that rounding_of_rates could cause, up to
/// most_drift_of_sensitivities tolerances.
constexpr double share_of_drift = 0.125, most_drift_of_sensitivities = 1000;

/// A mode counts as unstable if it grows within 2^n times the fastest time scale, where n is this number.
/// Slower growth could be the rounding error in the eigenvalue 0 of a conserved quantity.
constexpr int doublings_of_stability_test = 40;

/// Returns whether a root function may still be crossed on the remaining way to the steady state. `now` and
/// `steady` are its values here and after Newton's correction, and are negative before the root. The test
/// allows for a way that overshoots, or is three times as long as the correction. A root at the steady state
/// itself does not count, since the system only ever approaches it.
template <class Real>
SS_INLINE auto lies_on_the_way(Real now, Real steady) {
  constexpr float at_the_steady_state = 0.01F;
  return fma(Real(2), abs(steady - now), steady) > Real(0) &&
         abs(steady) > Real(at_the_steady_state) * abs(now);
}

}  // namespace stiffsweep::kernel
