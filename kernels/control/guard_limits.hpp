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

/// A mode counts as growing if it gains more than this many factors of e in the time that remains.
constexpr double least_growth_to_come = 2;
/// An eigenvalue within this many rounding errors of the Jacobian's diagonal may be a conserved quantity's 0.
constexpr double eigenvalue_rounding = 64;
/// A step is shortened toward GuardSettings::most_growth, but rejected only this many times beyond it.
constexpr double tolerated_excess_growth = 1.3;
/// Growth below atol counts from this many factors of e in a step. A state that merely passes through zero,
/// or that is fed from zero, is negligible only during steps much shorter than that.
constexpr double least_growth_below_atol = 0.01;

/// A sine of the states in a root function may turn by this many radians in a step: half a radian between the
/// points at which its roots are looked for.
constexpr double most_phase_change = 2;

/// f is probed at five points around a singular point, this share of a step apart.
constexpr double probe_spacing = 1.0 / 64;
/// Their fourth difference vanishes where f is smooth. At a kink it is twice the jump in slope, times the
/// spacing.
SS_INLINE double probe_coefficient(int probe) { return probe == 2 ? 6 : probe % 2 == 1 ? -4 : 1; }
constexpr int probes = 5;
/// Times h and that difference: the area that such a jump cuts off over a whole step.
constexpr double probe_area = 1 / (4 * probe_spacing);

/// If f is not finite at a switch that was located, the restart is put off by this share of the step.
template <class Scalar>
constexpr double restart_delay = sizeof(Scalar) == 8 ? 1e-7 : 1e-3;

}  // namespace stiffsweep::kernel
