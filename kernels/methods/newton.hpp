// When a Newton iteration stops.
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

/// An adaptive step gives up early, since a smaller one is cheap. A `strict` iteration has no such way out:
/// it goes on until the correction itself is within the tolerance. A `damped` one halves a step that raises
/// the residual.
template <class P, auto size, auto strict, auto damped>
struct Newton {
  SS_TYPES_OF(P);
  /// At a slower rate of contraction, a shorter step is cheaper than going on.
  static constexpr float slowest_rate = 0.9F;
  /// A correction below the tolerance divided by this ends the iteration, whatever its rate.
  static constexpr int negligible_divisor = 50;

  int iteration;
  Real previous_norm;
  Real rate;  ///< of contraction; 1 until it is measured
  Real residual_norm, least_residual_norm;
  Optional<damped, Array<Real, size>> last_step;

  SS_INLINE void forget_rate() { rate = 1; }

  SS_INLINE void start() {
    iteration = 0;
    // The first correction is judged by the rate of the stage before. This stage lies further from where the
    // Jacobian was formed, so that rate is taken as worse, and never as zero.
    constexpr double worsening = 2, least_rate = 0.01;
    rate = strict ? Real(1) : fma(Real(worsening), rate, Real(least_rate));
    if (damped) least_residual_norm = infinity<Scalar>();
  }

  SS_INLINE void observe_residual(const Array<Real, size>& residual) {
    if (damped) residual_norm = max_norm(residual);
  }

  /// Judges the correction `x`, of size `norm`, and releases the lanes that are done. Returns those that are
  /// to apply `x`, which damping may have changed.
  SS_INLINE Mask judge(const Context<P>& context, Array<Real, size>& x, Real norm, Scalar tolerance) {
    Attempt<P>& attempt = context.attempt;
    const Mask lanes = attempt.engaged;
    if (iteration > 0) rate = select(lanes, norm * rough_reciprocal(previous_norm), rate);
    previous_norm = norm;

    // The error that remains is about norm * rate / (1 - rate).
    Mask converged = rate * (norm + Real(tolerance)) < Real(tolerance);
    if (strict) converged = converged && norm <= Real(tolerance);
    // Near rounding level the rate is noise, so a tiny correction counts as convergence. An old Jacobian can
    // make corrections small far from the solution, so with one they must be at rounding level itself.
    const Scalar rounding = context.settings.newton_floor.template as<Scalar>();
    Real negligible = max(rounding, tolerance / negligible_divisor);
    // A sensitivity is often 0 by the cancellation of large terms, and then never falls far below its
    // tolerance.
    if (strict && P::copies > 1) negligible = max(rounding, tolerance);
    if (P::plan().lazy_jacobian) negligible = select(attempt.fresh_jacobian, negligible, Real(rounding));
    converged = (converged || norm <= negligible) && !attempt.singular;

    Mask hopeless = attempt.singular;
    if (strict || damped)
      hopeless = hopeless || !is_finite(norm);
    else if (iteration > 0)
      hopeless = hopeless || !(rate <= Real(slowest_rate));
    if (damped) hopeless = !retreat(converged, x) && hopeless;
    if (++iteration == most_iterations()) hopeless = true;

    attempt.failed = attempt.failed || (lanes && !converged && hopeless);
    attempt.engaged = lanes && !converged && !hopeless;
    return lanes;
  }

 private:
  /// Damping spends iterations on halving, and the fixed-point iteration converges only linearly.
  static SS_INLINE int most_iterations() {
    if (strict) return P::plan().fixed_point ? 1000 : 100;
    return P::plan().fixed_point || damped ? 10 : 5;
  }

  /// Where the last step did not lower the residual, replaces `x` by half of it backward.
  SS_INLINE Mask retreat(Mask converged, Array<Real, size>& x) {
    const Mask lanes = iteration > 0 && !converged && !(residual_norm < least_residual_norm);
    least_residual_norm = select(lanes, least_residual_norm, residual_norm);
    previous_norm = select(lanes, Real(0), previous_norm);  // no rate can be read off the next correction
    SS_FOR_OWN_ROLLED(i, size) {
      Real& step = (*last_step)[i];
      step = select(lanes, step * Real(0.5), x[i]);
      x[i] = select(lanes, -step, x[i]);
    }
    return lanes;
  }
};

}  // namespace stiffsweep::kernel
