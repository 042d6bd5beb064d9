// This file holds the fixed thresholds of the guards, which the reference back end uses too. The thresholds
// that depend on the tolerances are in GuardSettings (settings.hpp).
//
// The *rate* of a mode is h lambda, where lambda is its eigenvalue. standing.hpp says when a state *has
// digits* or *rests*, and docs/guards.md derives the tests.
#pragma once

#include "kernels/control/step_size.hpp"

namespace stiffsweep::kernel {

/// A guard rejects a step by setting its error to this many tolerances.
constexpr double vetoed_error = 2;

/// Returns the length below which the guards do not shorten a step, or a piece of a step that is being
/// summarized.
template <class Real>
SS_INLINE Real finest_span(Real clock) {
  return Real(16) * smallest_step(clock);
}

/// The guards halve one step at most this often. Without a limit, a bound that is infinite at the start of
/// the step would have it halved forever.
constexpr int most_halvings = 40;

/// Returns how often the summaries of a system may refuse a piece of a step as too long (see subdivide() in
/// search.hpp), given the number of attempts that the system is allowed.
SS_INLINE int most_refused_pieces(int attempts) {
  constexpr int for_each_attempt = 10, most = 1 << 30;
  return attempts < most / for_each_attempt ? for_each_attempt * attempts : most;
}

/// A mode counts as growing if it would gain more than this many factors of e in the time that remains.
constexpr double least_growth_to_come = 2;
/// The cell of a Stepper goes on for an unknown time, and the guards treat a subject likewise. For these
/// systems, a mode counts as growing if it gains more than this many factors of e in one step.
constexpr double least_growth_in_step_of_cell = 1e-6;
/// An eigenvalue does not count as growing if it is within this many rounding errors of the Jacobian's
/// diagonal. It could be the eigenvalue 0 of a conserved quantity.
constexpr double eigenvalue_rounding = 64;
/// The next step is shortened so that a mode's rate meets its limit, such as GuardSettings::most_growth. But
/// a step is rejected only if the rate exceeds the limit by this factor.
constexpr double tolerated_excess_growth = 1.3;
/// If a step's error is above this share of the tolerance, and a mode grows, then that mode is most likely
/// what limits the step. The error control sees it, and needs little help from the guard.
constexpr double limiting_error = 0.02;
/// A value below L tolerances counts as having no digits. L is least_digits_as_share / rtol, kept between 1
/// and most_tolerances_without_digits. It falls as rtol rises, since at a loose rtol no value has many
/// digits.
constexpr double most_tolerances_without_digits = 100, least_digits_as_share = 0.01;
/// Returns the least rate at which growth from a value without digits counts. The mode must gain a hundredth
/// of a factor e in one step, or a whole factor e in as much time as has passed since the last jump. A state
/// that merely passes through zero, or that is fed from zero, is negligible for a much shorter time than
/// that.
template <class Real>
SS_INLINE Real least_rate_without_digits(Real steps_since_jump) {
  return min(rough_reciprocal(steps_since_jump), Real(0.01F));
}
/// Whether a state rests depends on the rate of the mode that would move it, which is not known before the
/// search. This rate is assumed at first, unless a faster one is known, or all states of a small block may
/// rest.
constexpr double assumed_rate_at_rest = 0.1;
/// Resting states may grow by this many factors of e without a doubt. A state also seems to rest while it
/// turns around, but it grows by less than this in that time.
constexpr double most_growth_while_turning = 0.5;

/// A system is solved again if a quotient, a logarithm or a threshold has read tiny states for more than this
/// share of its time. States that are fed from zero are tiny for a far smaller share.
constexpr double most_time_with_tiny_operands = 1e-3;

/// The argument of a sine of the states, in a root function or a narrow feature, may change by this many
/// radians in a step. That is half a radian between the points at which roots are looked for.
constexpr double most_phase_change = 2;

/// To measure a singular point, f is evaluated at five points around it, the *probes*. They lie this share of
/// the step apart.
constexpr double probe_spacing = 1.0 / 64;
/// Returns the weight of a point in the fourth difference of five values: 1, -4, 6, -4, 1. That difference is
/// tiny where f is smooth. At a kink it is twice the jump in the slope, times the spacing.
SS_INLINE float fourth_difference(int point) { return point == 2 ? 6.0F : point % 2 == 1 ? -4.0F : 1.0F; }
constexpr int probes = 5;
/// A kink changes the integral of f over a step by at most probe_area * h * (the fourth difference).
constexpr double probe_area = 1 / (4 * probe_spacing);

/// If f is not finite at the located time of a switch, the restart is delayed by this share of the step.
template <class Scalar>
constexpr double restart_delay = sizeof(Scalar) == 8 ? 1e-7 : 1e-3;

}  // namespace stiffsweep::kernel
