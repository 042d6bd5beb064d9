// The thresholds of the guards. The reference back end uses them too.
#pragma once

#include "kernels/control/step_size.hpp"

namespace stiffsweep::kernel {

/// What a guard sets as the error of a step that it rejects.
constexpr double vetoed_error = 2;

/// A step is not shortened for a pulse, nor a piece for a summary, below this length.
template <class Real>
SS_INLINE Real finest_span(Real clock) {
  return Real(16) * smallest_step(clock);
}

/// The guards halve one step at most this often. Bounds that are infinite at its start would never be met.
constexpr int most_halvings = 40;

/// The summaries of a system may refuse this many pieces for each attempt that it is allowed.
SS_INLINE int most_refused_pieces(int attempts) {
  constexpr int for_each_attempt = 10, most = 1 << 30;
  return attempts < most / for_each_attempt ? for_each_attempt * attempts : most;
}

/// A mode counts as growing if it gains more than this many factors of e in the time that remains.
constexpr double least_growth_to_come = 2;
/// The cell of a Stepper goes on for an unknown time, and the guards treat a subject likewise. There a mode
/// counts if it gains this many in one step.
constexpr double least_growth_in_step_of_cell = 1e-6;
/// An eigenvalue within this many rounding errors of the Jacobian's diagonal may be a conserved quantity's 0.
constexpr double eigenvalue_rounding = 64;
/// A step is shortened toward GuardSettings::most_growth, but rejected only this many times beyond it.
constexpr double tolerated_excess_growth = 1.3;
/// A step whose error is above this share of the tolerance is most likely limited by a growing mode, if there
/// is one. That mode then needs no help.
constexpr double limiting_error = 0.02;
/// A value below L tolerances has no digits. L is the given share over rtol, and is kept between 1 and the
/// given most, since at a loose rtol no value has many digits.
constexpr double most_tolerances_without_digits = 100, least_digits_as_share = 0.01;
/// Returns the least rate at which growth from a value without digits counts: a hundredth of a factor e in
/// one step, or a whole one in all the steps since the states last jumped. A state that merely passes through
/// zero, or that is fed from zero, is negligible for a much shorter time than that.
template <class Real>
SS_INLINE Real least_rate_without_digits(Real steps_since_jump) {
  return min(rough_reciprocal(steps_since_jump), Real(0.01F));
}
/// Whether a state rests depends on the rate of the mode that would move it. This one is assumed at first,
/// unless a faster one is known, or all states of a small block may rest.
constexpr double assumed_rate_at_rest = 0.1;
/// A state also seems to rest while it turns round, but it then grows by fewer factors of e than this.
constexpr double most_growth_while_turning = 0.5;

/// A system is solved again if, for more than this share of its time, a formula has read tiny states. While
/// states are fed from zero, they are tiny for far less than that.
constexpr double most_time_with_tiny_operands = 1e-3;

/// A sine of the states in a root function may turn by this many radians in a step: half a radian between the
/// points at which its roots are looked for.
constexpr double most_phase_change = 2;

/// f is probed at five points around a singular point, this share of a step apart.
constexpr double probe_spacing = 1.0 / 64;
/// Their fourth difference vanishes where f is smooth. At a kink it is twice the jump in slope, times the
/// spacing. This returns the weight of each point in it.
SS_INLINE float fourth_difference(int point) { return point == 2 ? 6.0F : point % 2 == 1 ? -4.0F : 1.0F; }
constexpr int probes = 5;
/// The area that such a jump cuts off over a whole step is this number, times h, times that difference.
constexpr double probe_area = 1 / (4 * probe_spacing);

/// If f is not finite at a switch that was located, the restart is put off by this share of the step.
template <class Scalar>
constexpr double restart_delay = sizeof(Scalar) == 8 ? 1e-7 : 1e-3;

}  // namespace stiffsweep::kernel
