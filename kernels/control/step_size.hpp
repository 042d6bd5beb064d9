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

/// Two times that differ by no more than this are one time.
template <class Real>
SS_INLINE Real moment(Real clock) {
  return abs(clock) * Real(4 * Format<typename Lanes<Real>::Scalar>::epsilon);
}

/// Returns the floating-point number before a time. Three quarters of epsilon round to one last digit.
template <class Real>
SS_INLINE Real number_before(Real clock) {
  return fma(abs(clock), Real(-0.75F * Format<typename Lanes<Real>::Scalar>::epsilon), clock);
}

/// Whether a step is so short that the clock's rounding would be a sizeable share of it. Such a *fine* step
/// is measured from the clock's last reading, and the clock keeps what rounding leaves over. That resolves a
/// transient of a nanosecond on day ten.
template <class Real>
SS_INLINE auto is_fine(Real length, Real clock) {
  constexpr float share_of_clock = sizeof(typename Lanes<Real>::Scalar) == 8 ? 1e-10F : 1e-5F;
  return length < Real(share_of_clock) * abs(clock);
}

/// A system that runs out of attempts on steps this short has its steps to blame, and not its budget.
template <class Real>
SS_INLINE auto is_creeping(Real length, Real clock) {
  constexpr float smallest_steps = 1000;
  return length < Real(smallest_steps) * smallest_step(clock);
}

/// Steps shorter than this would hardly move even what the clock keeps beyond its last digit.
template <class Real>
SS_INLINE Real finest_step(Real clock) {
  using Limits = Format<typename Lanes<Real>::Scalar>;
  return fma(abs(clock), Real(4 * Limits::epsilon * Limits::epsilon), Real(Limits::tiny));
}

/// Only guarded runs take fine steps, since it takes a guard to tell whether those can follow f.
template <class Real>
SS_INLINE Real least_step(Real clock, bool is_guarded) {
  return is_guarded ? finest_step(clock) : smallest_step(clock);
}

/// Whether a step cannot be shortened any further. Rounding its end may have lengthened it.
template <class Real>
SS_INLINE auto is_least(Real length, Real clock, bool is_guarded) {
  constexpr double rounding_allowance = 1.5;
  return length <= Real(rounding_allowance) * least_step(clock, is_guarded);
}

/// A step may be this much longer than planned if it then reaches a stop, which spares a sliver before it.
/// That is too little to undo the shortening after a rejection.
constexpr double stretch_to_stop = 1.02;

/// Returns the time that a step may not pass on its way to a stop. A pass that shortens all steps takes the
/// interval between two stops in pieces of the given length.
template <class Real>
SS_INLINE Real end_of_piece(Real clock, Real stop, Real piece) {
  piece = max(piece, Real(2) * smallest_step(clock));
  return select(fma(Real(float(stretch_to_stop)), piece, clock) >= stop, stop, clock + piece);
}

/// A step, which runs from origin + from to origin + to on the clock. The origin is 0 unless the step is
/// fine. `to` is exact where rounding would miss a grid point or a stop.
template <class Real>
struct Step {
  Real length, origin, from, to;
  bool may_be_fine = false;  ///< It is false if no lane has a fine step, and then spares them all some work.

  SS_INLINE Real end() const { return origin + to; }
  /// Rounding may have cut the end of a fine step short. This time is not before the true end.
  SS_INLINE Real latest_end() const { return SS_RARELY(may_be_fine) ? end() + moment(origin) : to; }
};

/// Plans an adaptive step of about the length `wanted`. The time is now + beyond, where `beyond` is what the
/// last fine step left over. It is dropped once it is no longer a mere rounding error.
template <class Real>
SS_INLINE Step<Real> plan_step(Real now, Real beyond, Real stop, Real wanted, Real longest, bool is_guarded) {
  const Real h = max(min(wanted, longest), least_step(now, is_guarded));
  Real origin = 0, from = now;
  const auto fine = is_fine(h, now);
  const bool has_fine_step = is_guarded && any(fine);
  if (SS_RARELY(has_fine_step)) {
    origin = select(fine, now, origin);
    from = select(fine, select(abs(beyond) < moment(now), beyond, Real(0)), from);
    stop = stop - origin;
  }
  const auto reaches_stop = from + min(h * Real(float(stretch_to_stop)), longest) >= stop;
  // Two equal steps to the stop make a smaller error than a whole one and a remnant.
  const Real to =
      select(reaches_stop, stop, from + select(from + h + h > stop, Real(0.5) * (stop - from), h));
  return {max(to - from, Real(Format<typename Lanes<Real>::Scalar>::tiny)), origin, from, to, has_fine_step};
}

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
  return max(min(step, span * Real(share_of_span)), finest_step(clock));
}

/// This is the second part, which reads two lengths off the change of y' over the trial step.
template <class Real>
struct FirstStep {
  /// Euler's method would just meet the tolerance with the length e = sqrt(2 / y'').
  Real cautious;
  /// Let n = e y' be the number of tolerances that the state moves over e. If each derivative is the one
  /// before it divided by the time y' / y'', then an error of O(h^power) meets the tolerance near the length
  /// e n^(1 - 2 / power).
  Real bold;

  SS_INLINE FirstStep(Real trial, Real slope_norm, Real slope_change, int power, Real clock) {
    constexpr float most_tolerances = 1e6F;
    // The first step may at most double the states, or cover a thousandth of the interval. The derivatives
    // say nothing of what lies further ahead, such as a bump that a drifting state will pass.
    constexpr float most_trial_steps = 100;
    constexpr int least_finest_steps = 16;  // That leaves room to shorten the step after a rejection.
    const Real least = Real(least_finest_steps) * finest_step(clock);
    const Real euler = sqrt(Real(2) * trial * rough_reciprocal(slope_change));
    const Real n = min(max(euler * slope_norm, Real(1)), Real(most_tolerances)),
               root = inverse_root(n, power);
    const Real longest = Real(most_trial_steps) * trial;
    cautious = max(min(euler, longest), least);
    bold = max(min(euler * (n * root * root), longest), least);
  }
};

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

/// A Jacobian from beside a singular point is soon far too large. Newton's corrections are then so small that
/// they pass for convergence. So where a model may have such a point, a Jacobian is not kept while the steps
/// grow far.
template <class Real>
SS_INLINE auto has_outgrown_jacobian(Real length, Real length_when_formed) {
  constexpr float most_growth = 10;
  return length > Real(most_growth) * length_when_formed;
}

/// The interpolant's error is estimated at these shares of a step, which avoid the methods' own stages.
constexpr int interpolant_tests = 2;
SS_INLINE double interpolant_test_point(int test) { return test == 0 ? 0.3 : 0.8; }

/// The part of the tolerance that solving the algebraic equations may leave.
constexpr double constraint_tolerance = 0.01;

}  // namespace stiffsweep::kernel
