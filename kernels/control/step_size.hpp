// Step size control. The reference back end uses it too, with Real = double.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// Steps shorter than this, a few rounding errors of the clock, would hardly move it.
template <class Real>
SS_INLINE Real smallest_step(Real clock) {
  using Limits = Format<typename Lanes<Real>::Scalar>;
  return fma(abs(clock), Real(4 * Limits::epsilon), Real(Limits::tiny));
}

/// Whether a step cannot be shortened any further. Rounding its end to the clock may have lengthened it.
template <class Real>
SS_INLINE auto is_smallest(Real length, Real clock) {
  constexpr double rounding_allowance = 1.5;
  return length <= Real(rounding_allowance) * smallest_step(clock);
}

/// A step may be this much longer than planned if it then reaches a stop, which spares a sliver before it.
/// That is too little to undo the shortening after a rejection.
constexpr double stretch_to_stop = 1.02;

/// Fixed steps: a grid point this near to a stop counts as that stop.
template <class Real>
SS_INLINE Real grid_slack(Real start, Real stop, Real step) {
  return min(smallest_step(max(abs(start), abs(stop))), Real(0.25) * step);
}

/// x^(-1/n) within 1%, by one Newton step on a guess: pow costs as much as a whole stage.
template <class Real>
SS_INLINE Real inverse_root(Real x, int n) {
  using Scalar = typename Lanes<Real>::Scalar;
  // The bits of x, read as an integer, are nearly a linear function of log x. So the guess has the bits
  // one - (bits - one) / n. To do that sum in floating point, the upper bits are shifted down into the
  // mantissa of `large`, whose last digit counts 1, and the result is shifted back.
  constexpr int shift = sizeof(Scalar) == 8 ? 32 : 9;
  constexpr Scalar large = 1 / Format<Scalar>::epsilon, one = large + (Format<Scalar>::one >> shift);
  const Real scaled = fma(shift_bits<-shift>(x, large), Real(Scalar(-1) / n), Real(one + one / n));
  const Real guess = shift_bits<shift>(scaled, Scalar(0)), square = guess * guess;
  Real power = n % 2 == 1 ? x * guess : x;
  SS_UNROLL
  for (int i = 0; i < n / 2; ++i) power = power * square;
  return guess * fma(power, Real(Scalar(-1) / n), Real(Scalar(n + 1) / n));
}

/// The first step is found in two parts (after Hairer, Norsett and Wanner 1993, section II.4), both of which
/// scale with time. Norms are in tolerances. This is the length of a trial Euler step, which measures y''.
template <class Real>
SS_INLINE Real trial_step(Real y_norm, Real slope_norm, Real span, Real clock) {
  constexpr double share_of_state = 0.01;  // that the trial may change
  constexpr double share_of_span = 1e-5;   // bounds the trial where the slope is zero
  const Real step = Real(share_of_state) * max(y_norm, Real(1)) * rough_reciprocal(slope_norm);
  return max(min(step, span * Real(share_of_span)), smallest_step(clock));
}

/// The step at which Euler's method would just meet the tolerance, given how y' changed over the trial step.
template <class Real>
SS_INLINE Real first_step(Real trial, Real slope_change, Real clock) {
  constexpr int most_trial_steps = 100;     // the trial says little of what lies further ahead
  constexpr int least_smallest_steps = 16;  // leaves room to shorten the step after a rejection
  const Real step =
      min(sqrt(Real(2) * trial * rough_reciprocal(slope_change)), Real(most_trial_steps) * trial);
  return max(step, Real(least_smallest_steps) * smallest_step(clock));
}

/// The elementary controller, held back by Gustafsson's prediction where the error constant is growing
/// (Hairer and Wanner 1996, section IV.8).
template <class Real>
struct Controller {
  using Mask = typename Lanes<Real>::Mask;
  static constexpr float least_factor = 0.2F, most_factor = 6, factor_after_failure = 0.3F;
  /// Errors are clamped to the range in which inverse_root() works, also in floats.
  static constexpr float least_error = 1e-10F, most_error = 1e10F;
  /// An error that would allow more growth than this is too small to tell anything about the trend.
  static constexpr float most_telling_factor = 2;
  /// Where factors are reused, less growth than this is not worth new ones.
  static constexpr float least_worthwhile_factor = 1.2F;

  Real inverse_ideal;  ///< 1 / (the step that would have met the aim last time); huge if unknown
  Real growth_limit;   ///< a step does not grow right after a rejection

  SS_INLINE void restart(Mask lanes) {
    inverse_ideal = select(lanes, Real(Format<typename Lanes<Real>::Scalar>::huge), inverse_ideal);
    growth_limit = select(lanes, Real(most_factor), growth_limit);
  }

  /// The next step after an attempt of length h, whose error is O(h^power). It aims at the share `aim` of the
  /// tolerance, so a rejection always shortens it.
  SS_INLINE Real next(Real h, Real error, int power, float aim, Mask failed, Mask accepted,
                      bool reuses_factors) {
    // In this order, the clamps turn NaN into the largest error.
    Real factor = inverse_root(min(max(Real(least_error), error * Real(1 / aim)), Real(most_error)), power);
    const Real ideal = h * min(factor, Real(most_telling_factor));
    factor = select(accepted, min(factor * ideal * inverse_ideal, factor), factor);
    inverse_ideal = select(accepted, rough_reciprocal(ideal), inverse_ideal);
    factor = min(max(factor, Real(least_factor)), growth_limit);
    if (reuses_factors)
      factor = select(factor > Real(1) && factor < Real(least_worthwhile_factor), Real(1), factor);
    growth_limit = select(accepted, Real(most_factor), Real(1));
    return h * select(failed, Real(factor_after_failure), factor);
  }
};

/// The interpolant's error is estimated at these shares of a step, which avoid the methods' own stages.
constexpr int interpolant_tests = 2;
SS_INLINE double interpolant_test_point(int test) { return test == 0 ? 0.3 : 0.8; }

/// The part of the tolerance that solving the algebraic equations may leave.
constexpr double constraint_tolerance = 0.01;

}  // namespace stiffsweep::kernel
