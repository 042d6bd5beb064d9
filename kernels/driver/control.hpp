// Step size control. The reference back end uses it too, with Real = double.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// Steps shorter than this would hardly move the clock.
template <class Real>
SS_INLINE Real smallest_step(Real clock) {
  using Limits = Format<typename Lanes<Real>::Scalar>;
  return fma(abs(clock), Real(4 * Limits::epsilon), Real(Limits::tiny));
}

/// x^(-1/n) within 1%, by one Newton step on a guess: pow costs as much as a whole stage.
template <int n, class Real>
SS_INLINE Real inverse_root(Real x) {
  using Scalar = typename Lanes<Real>::Scalar;
  // The bits of a number are nearly its logarithm. They are scaled as the low digits of a large number.
  constexpr int shift = sizeof(Scalar) == 8 ? 32 : 9;
  constexpr Scalar large = 1 / Format<Scalar>::epsilon, one = large + (Format<Scalar>::one >> shift);
  const Real scaled = fma(shift_bits<-shift>(x, large), Real(Scalar(-1) / n), Real(one + one / n));
  const Real guess = shift_bits<shift>(scaled, Scalar(0)), square = guess * guess;
  Real power = n % 2 == 1 ? x * guess : x;
  SS_UNROLL
  for (int i = 0; i < n / 2; ++i) power = power * square;
  return guess * fma(power, Real(Scalar(-1) / n), Real(Scalar(n + 1) / n));
}

/// The first step comes in two parts (after Hairer, Norsett and Wanner 1993, section II.4), both of which
/// scale with time. Norms are in tolerances. This is the length of an Euler step that measures y''.
template <class Real>
SS_INLINE Real scouting_step(Real y_norm, Real slope_norm, Real span) {
  const Real step = Real(0.01) * max(y_norm, Real(1)) * rough_reciprocal(slope_norm);
  return min(step, span * Real(1e-5));
}

/// The step at which Euler's method would just meet the tolerance, given how y' changed over the scouting
/// step.
template <class Real>
SS_INLINE Real first_step(Real scout, Real slope_change) {
  return min(sqrt(Real(2) * scout * rough_reciprocal(slope_change)), Real(100) * scout);
}

/// The elementary controller, held back by Gustafsson's prediction where the error constant is growing
/// (Hairer and Wanner 1996, section IV.8).
template <class Real>
struct Controller {
  using Mask = typename Lanes<Real>::Mask;
  /// Steps aim at this share of the tolerance: the usual safety factor of 0.9, at TR-BDF2's order.
  static constexpr float aim = 0.73F;
  static constexpr float least_factor = 0.2F, most_factor = 6, factor_after_failure = 0.3F;

  Real inverse_ideal;  ///< 1 / (the step that would have met the aim last time); huge if unknown
  Real growth_limit;   ///< a step does not grow right after a rejection

  SS_INLINE void restart(Mask lanes) {
    inverse_ideal = select(lanes, Real(Format<typename Lanes<Real>::Scalar>::huge), inverse_ideal);
    growth_limit = select(lanes, Real(most_factor), growth_limit);
  }

  /// The next step after an attempt of length h, whose error is O(h^power). A rejection always shortens it.
  /// With `hold`, a gain of less than 20% is not worth a new factorization.
  template <int power>
  SS_INLINE Real next(Real h, Real error, Mask failed, Mask accepted, bool hold) {
    Real factor =
        inverse_root<power>(min(max(Real(1e-10F), error * Real(1 / aim)), Real(1e10F)));  // NaN becomes large
    // Errors far below the tolerance tell little about the trend.
    const Real ideal = h * min(factor, Real(2));
    factor = select(accepted, min(factor * ideal * inverse_ideal, factor), factor);
    inverse_ideal = select(accepted, rough_reciprocal(ideal), inverse_ideal);
    factor = min(max(factor, Real(least_factor)), growth_limit);
    if (hold) factor = select(factor > Real(1) && factor < Real(1.2F), Real(1), factor);
    growth_limit = select(accepted, Real(most_factor), Real(1));
    return h * select(failed, Real(factor_after_failure), factor);
  }
};

/// A step must not pass over a guard that rises through zero and falls again. From three margins `spacing`
/// apart, this is 1.5 times the time to zero, if the margin were bent toward it. A bent one is not trusted
/// beyond two steps.
///
/// The solution need not feel a guard on time alone, so such a guard may shorten the step. One on the states
/// is mostly resolved by the error control, and only slows its growth: it may approach zero forever.
template <class Real>
SS_INLINE Real guarded_step(Real older, Real old, Real margin, Real spacing, bool on_time_alone) {
  const Real bend = older - Real(2) * old + margin, rise = margin - old + Real(0.5) * bend;
  const Real distance = Real(2) * abs(margin);
  const Real intervals = Real(1.5) * distance / (rise + sqrt(rise * rise + abs(bend) * distance));
  const Real trusted = select(abs(bend) > Real(1e-3F) * abs(rise), min(intervals, Real(8)), intervals);
  const Real limit = spacing * (on_time_alone ? max(trusted, Real(0.4F)) : max(intervals, Real(4.8F)));
  return select(intervals >= Real(0), limit, Real(infinity<typename Lanes<Real>::Scalar>()));
}

/// Events and switches have piled up after this many in a row that hardly moved the clock.
constexpr int most_rapid_stops = 100;

template <class Real>
SS_INLINE auto is_rapid(Real clock, Real previous_stop, Real start) {
  return clock - previous_stop <= fma(Real(1e-9F), clock - start, Real(8) * smallest_step(clock));
}

}  // namespace stiffsweep::kernel
