// Decides when a Newton iteration has converged, and when it should give up.
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

/// The iteration of an adaptive step gives up early, since trying again with a shorter step is cheap. A
/// `strict` iteration cannot fall back on a shorter step, so it goes on until the correction itself is within
/// the tolerance. A `damped` iteration halves any Newton step that raises the residual.
template <class P, auto size, auto strict, auto damped>
struct Newton {
  SS_TYPES_OF(P);
  /// If the corrections shrink at a slower rate than this, a shorter step is cheaper than iterating on.
  static constexpr float slowest_rate = 0.9F;
  /// A correction below the tolerance divided by this ends the iteration, whatever its rate.
  static constexpr int negligible_divisor = 50;

  int iteration;
  Real previous_norm;
  Real rate;  ///< The ratio of two successive corrections. It is 1 until it has been measured.
  Real residual_norm, least_residual_norm;
  Optional<damped, Array<Real, size>> last_step;

  SS_INLINE void forget_rate() { rate = 1; }

  SS_INLINE void start() {
    iteration = 0;
    // The first correction is judged by the rate of the stage before. This stage lies further from the point
    // where the Jacobian was formed, so its rate is assumed to be worse, and never to be zero.
    constexpr double worsening = 2, least_rate = 0.01;
    rate = strict ? Real(1) : fma(Real(worsening), rate, Real(least_rate));
    if (damped) least_residual_norm = infinity<Scalar>();
  }

  SS_INLINE void observe_residual(const Array<Real, size>& residual) {
    if (damped) residual_norm = max_norm(residual);
  }

  /// Judges the correction `x`, whose weighted norm is `norm`. The lanes that have converged or failed are no
  /// longer engaged afterwards. Returns the lanes that are to apply `x`, which damping may have changed.
  SS_INLINE Mask judge(const Context<P>& context, Array<Real, size>& x, Real norm, Scalar tolerance) {
    Attempt<P>& attempt = context.attempt;
    const Mask lanes = attempt.engaged;
    if (iteration > 0) rate = select(lanes, norm * rough_reciprocal(previous_norm), rate);
    previous_norm = norm;

    // The error that remains is about norm * rate / (1 - rate).
    Mask converged = rate * (norm + Real(tolerance)) < Real(tolerance);
    if (strict) converged = converged && norm <= Real(tolerance);
    // Near the level of rounding errors the rate is noise, so a tiny correction counts as convergence. An old
    // Jacobian can give small corrections far from the solution, so with an old Jacobian the correction must
    // be as small as a rounding error.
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
  /// Returns the limit on the iterations. It is higher with damping, which spends iterations on halving, and
  /// for the fixed-point iteration, which converges only linearly.
  static SS_INLINE int most_iterations() {
    if (strict) return P::plan().fixed_point ? 1000 : 100;
    return P::plan().fixed_point || damped ? 10 : 5;
  }

  /// Finds the lanes on which the last Newton step did not lower the residual, and returns them. On those
  /// lanes it replaces `x` by a correction that takes back half of that step.
  SS_INLINE Mask retreat(Mask converged, Array<Real, size>& x) {
    const Mask lanes = iteration > 0 && !converged && !(residual_norm < least_residual_norm);
    least_residual_norm = select(lanes, least_residual_norm, residual_norm);
    // The next correction will tell nothing about the rate.
    previous_norm = select(lanes, Real(0), previous_norm);
    SS_FOR_OWN_ROLLED(i, size) {
      Real& step = (*last_step)[i];
      step = select(lanes, step * Real(0.5), x[i]);
      x[i] = select(lanes, -step, x[i]);
    }
    return lanes;
  }
};

}  // namespace stiffsweep::kernel
