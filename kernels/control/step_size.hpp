// This file holds the step size control: the shortest steps, the plan of a step toward a stop, the first
// step, and the controller. The *clock* is the time multiplied by the direction of the run, so it always runs
// forward. A *stop* is a time, known in advance, at which a step must end. The reference back end uses this
// file too, with Real = double.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// Returns a few rounding errors of the clock. A shorter step would hardly move the clock.
template <class Real>
SS_INLINE Real smallest_step(Real clock) {
  using Limits = Format<typename Lanes<Real>::Scalar>;
  return fma(abs(clock), Real(4 * Limits::epsilon), Real(Limits::tiny));
}

/// Returns the length of a *moment*. Two times that differ by no more than this count as the same time.
template <class Real>
SS_INLINE Real moment(Real clock) {
  return abs(clock) * Real(4 * Format<typename Lanes<Real>::Scalar>::epsilon);
}

/// Returns the floating-point number just below a time. Subtracting 0.75 epsilon |clock| rounds to exactly
/// one unit in the last place.
template <class Real>
SS_INLINE Real number_before(Real clock) {
  return fma(abs(clock), Real(-0.75F * Format<typename Lanes<Real>::Scalar>::epsilon), clock);
}

/// Returns whether a step is *fine*: so short that the rounding of the clock would be a sizeable share of it.
/// A fine step is measured from the clock's last value, and what rounding leaves over is kept in a second
/// number. That resolves a transient of a nanosecond on day ten.
template <class Real>
SS_INLINE auto is_fine(Real length, Real clock) {
  constexpr float share_of_clock = sizeof(typename Lanes<Real>::Scalar) == 8 ? 1e-10F : 1e-5F;
  return length < Real(share_of_clock) * abs(clock);
}

/// Returns whether a step is so short that it barely moves the clock. A system that runs out of attempts on
/// such steps ends as step_too_small, and not as max_steps.
template <class Real>
SS_INLINE auto is_creeping(Real length, Real clock) {
  constexpr float smallest_steps = 1000;
  return length < Real(smallest_steps) * smallest_step(clock);
}

/// Returns the shortest fine step. A shorter one would hardly move even the second number of the clock.
template <class Real>
SS_INLINE Real finest_step(Real clock) {
  using Limits = Format<typename Lanes<Real>::Scalar>;
  return fma(abs(clock), Real(4 * Limits::epsilon * Limits::epsilon), Real(Limits::tiny));
}

/// Returns the shortest step that a run may take. Only guarded runs take fine steps, since a guard is needed
/// to tell whether such steps can follow f.
template <class Real>
SS_INLINE Real least_step(Real clock, bool is_guarded) {
  return is_guarded ? finest_step(clock) : smallest_step(clock);
}

/// Returns whether a step cannot be shortened any further. The test allows for a step that became longer when
/// its end was rounded.
template <class Real>
SS_INLINE auto is_least(Real length, Real clock, bool is_guarded) {
  constexpr double rounding_allowance = 1.5;
  return length <= Real(rounding_allowance) * least_step(clock, is_guarded);
}

/// A step may be stretched by this factor if it then reaches a stop, which avoids a tiny step before the
/// stop. The factor is too small to undo the shortening after a rejection.
constexpr double stretch_to_stop = 1.02;

/// Returns the time that the next step may not pass. A pass that shortens all steps (see
/// Settings::step_share) covers the interval between two stops in pieces of the length `piece`. The result is
/// the end of such a piece, or the stop if that is within reach.
template <class Real>
SS_INLINE Real end_of_piece(Real clock, Real stop, Real piece) {
  piece = max(piece, Real(2) * smallest_step(clock));
  return select(fma(Real(float(stretch_to_stop)), piece, clock) >= stop, stop, clock + piece);
}

/// A step, which runs from origin + from to origin + to on the clock. The origin is 0 unless the step is
/// fine. `to` is stored because from + length could miss a grid point or a stop by rounding.
template <class Real>
struct Step {
  Real length, origin, from, to;
  /// This is false if no lane has a fine step, which saves all lanes some work.
  bool may_be_fine = false;

  SS_INLINE Real end() const { return origin + to; }
  /// Returns a time that is not before the true end of the step. For a fine step, end() may be rounded down.
  SS_INLINE Real latest_end() const { return SS_RARELY(may_be_fine) ? end() + moment(origin) : to; }
};

/// Plans an adaptive step of about the length `wanted`, which is no longer than `longest` and does not pass
/// the `stop`. The present time is now + beyond, where `beyond` is what the last fine step left over.
/// `beyond` is ignored unless this step is fine too, and it is still within the rounding error of `now`.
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
  // If the stop is less than two steps away, two equal steps make a smaller error than a full step and a
  // short one.
  const Real to =
      select(reaches_stop, stop, from + select(from + h + h > stop, Real(0.5) * (stop - from), h));
  return {max(to - from, Real(Format<typename Lanes<Real>::Scalar>::tiny)), origin, from, to, has_fine_step};
}

/// Returns the distance within which a grid point of a run with fixed steps counts as lying on a stop.
template <class Real>
SS_INLINE Real grid_slack(Real start, Real stop, Real step) {
  return min(smallest_step(max(abs(start), abs(stop))), Real(0.25) * step);
}

/// Returns x^(-1/n) within 1%, by one Newton iteration from a guess. A call of pow would cost as much as a
/// whole stage.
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

/// Returns the length of a trial Euler step, which measures y'' for the choice of the first step. FirstStep
/// then completes that choice. The scheme follows Hairer, Norsett and Wanner (1993, section II.4), and both
/// of its parts scale with the unit of time. The norms of y and y' are in tolerances, and `span` is the time
/// that remains.
template <class Real>
SS_INLINE Real trial_step(Real y_norm, Real slope_norm, Real span, Real clock) {
  constexpr double share_of_state = 0.01;  // The trial may change the states by this share.
  constexpr double share_of_span = 1e-5;   // This bounds the trial where the slope is zero.
  const Real step = Real(share_of_state) * max(y_norm, Real(1)) * rough_reciprocal(slope_norm);
  return max(min(step, span * Real(share_of_span)), finest_step(clock));
}

/// Two candidates for the first step. Both follow from `slope_change`, the change of y' over the trial step.
template <class Real>
struct FirstStep {
  /// The length e = sqrt(2 / |y''|), with which Euler's method would just meet the tolerance.
  Real cautious;
  /// The length that suits a method whose error is O(h^power). Let n = e |y'| be the number of tolerances
  /// that the state moves in the time e. Assume that each derivative is the one before it divided by the time
  /// y' / y''. The error then meets the tolerance near the length e n^(1 - 2 / power).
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

/// The step size controller. It is the elementary controller, limited by Gustafsson's prediction where the
/// error constant is growing (Hairer and Wanner 1996, section IV.8).
template <class Real>
struct Controller {
  using Mask = typename Lanes<Real>::Mask;
  static constexpr float least_factor = 0.2F, most_factor = 6, factor_after_failure = 0.3F;
  /// Errors are clamped to the range in which inverse_root() works, also in floats.
  static constexpr float least_error = 1e-10F, most_error = 1e10F;
  /// An error that would allow more growth than this is too small to tell anything about the trend.
  static constexpr float most_telling_factor = 2;
  /// Where LU factors are reused, the step is not lengthened by less than this factor, since that would not
  /// be worth a new factorization.
  static constexpr float least_worthwhile_factor = 1.2F;

  /// The reciprocal of the length with which the last accepted step would have met its aim. It is huge if
  /// there was no such step.
  Real inverse_ideal;
  /// The largest factor for the next step. It is 1 right after a rejection.
  Real growth_limit;

  SS_INLINE void restart(Mask lanes) {
    inverse_ideal = select(lanes, Real(Format<typename Lanes<Real>::Scalar>::huge), inverse_ideal);
    growth_limit = select(lanes, Real(most_factor), growth_limit);
  }

  /// Returns the next step after an attempt of length h, whose error is O(h^power). The controller aims at
  /// the share `aim` of the tolerance, so a rejection always shortens the step. `failed` marks the attempts
  /// that gave no error estimate, as when Newton's method did not converge.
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

/// Returns whether the steps have grown so much since the Jacobian was formed that it must not be reused.
/// This applies to models that may have a singular point. A Jacobian from beside such a point is soon far too
/// large, and Newton's corrections are then so small that they are mistaken for convergence.
template <class Real>
SS_INLINE auto has_outgrown_jacobian(Real length, Real length_when_formed) {
  constexpr float most_growth = 10;
  return length > Real(most_growth) * length_when_formed;
}

/// The interpolant's error is estimated at these shares of a step, which avoid the methods' own stages.
constexpr int interpolant_tests = 2;
SS_INLINE double interpolant_test_point(int test) { return test == 0 ? 0.3 : 0.8; }

/// The solution of the algebraic equations at a restart may have an error of this share of the tolerance.
constexpr double constraint_tolerance = 0.01;

}  // namespace stiffsweep::kernel
