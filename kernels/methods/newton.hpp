// When a Newton iteration stops, and the implicit equation that most methods solve with it.
#pragma once

#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// An adaptive step gives up early, since a smaller one is cheap. A `strict` iteration has no such way out:
/// it goes on until the correction itself is within the tolerance.
template <class P, int size, bool strict, bool damped>
struct Newton {
  SS_TYPES_OF(P);
  static constexpr int most_iterations = !strict ? (P::plan().fixed_point || damped ? 10 : 5) : P::plan().fixed_point ? 1000 : 100;

  int iteration;
  Real previous_norm;
  Real rate;  ///< of contraction; 1 until it is measured
  Real residual_norm, least_residual_norm;
  Array<Real, damped ? size : 0> last_step;

  SS_INLINE void forget_rate() { rate = 1; }

  SS_INLINE void start() {
    iteration = 0;
    // A later stage lies further from where the Jacobian was formed.
    rate = strict ? Real(1) : fma(Real(2), rate, Real(0.01));
    if constexpr (damped) least_residual_norm = infinity<Scalar>();
  }

  SS_INLINE void observe_residual(const Array<Real, size>& residual) {
    if constexpr (damped) residual_norm = max_norm(residual);
  }

  /// Turns the correction `x`, of size `norm`, into the change to apply, and releases the lanes that are done.
  SS_INLINE void judge(const Context<P>& context, Array<Real, size>& x, Real norm, Scalar tolerance) {
    Attempt<P>& attempt = context.attempt;
    const Mask lanes = attempt.engaged;
    if (iteration > 0) rate = select(lanes, norm * rough_reciprocal(previous_norm), rate);
    previous_norm = norm;

    // The error that remains is about norm * rate / (1 - rate). Rates mean nothing at the level of rounding.
    // With an old Jacobian a small correction proves little, so only rounding level itself counts.
    Mask converged = rate * norm < Real(tolerance) * (Real(1) - rate);
    if constexpr (strict) converged = converged && norm <= Real(tolerance);
    converged = converged || norm <= Real(context.settings.newton_floor.template as<Scalar>()) ||
                (attempt.fresh_jacobian && norm <= Real(tolerance / 50));

    Mask hopeless = !is_finite(norm);
    if constexpr (damped) {
      const Mask retreat = iteration > 0 && !converged && !(residual_norm < least_residual_norm);
      hopeless = hopeless && !retreat;
      least_residual_norm = select(retreat, least_residual_norm, residual_norm);
      for (int i = 0; i < size; ++i) {
        last_step[i] = select(retreat, last_step[i] * Real(0.5), x[i]);
        x[i] = select(retreat, -last_step[i], x[i]);
      }
      previous_norm = select(retreat, Real(0), norm);  // no rate can be read off the next correction
      hopeless = hopeless || (attempt.singular && !retreat);
    } else {
      hopeless = hopeless || attempt.singular;
      if (!strict && iteration > 0) hopeless = hopeless || rate > Real(0.9);
    }
    converged = converged && !attempt.singular;
    if (++iteration == most_iterations) hopeless = true;

    SS_UNROLL_SMALL
    for (int i = 0; i < size; ++i) x[i] = select(lanes, x[i], Real(-0.0F));  // adding it changes no bit
    attempt.failed = attempt.failed || (lanes && !converged && hopeless);
    attempt.engaged = lanes && !converged && !hopeless;
  }
};

/// Solves M k = f(t, Y) with Y = base + h d k. The iterate is kept as k: evaluating f(Y) again would multiply
/// the iteration error by the stiff Jacobian (Hosea and Shampine 1996, section 5).
template <class P>
struct ImplicitStage {
  SS_TYPES_OF(P);

  /// A long fixed step may leave the scale of its start. A GPU is short of the registers to keep the weights in.
  static constexpr bool weighs_each_iterate = !P::plan().adaptive || on_gpu;

  Vector value, slope;  ///< Y and k
  Real shift;           ///< 1 / (h d)
  Newton<P, P::states, !P::plan().adaptive, P::plan().damped> newton;

  SS_INLINE void begin_step(const Context<P>& context) {
    context.attempt.prepare_jacobian(context.system, context.settings);
    if constexpr (!weighs_each_iterate) context.attempt.weigh_by(context.attempt.y, context.settings);
    if constexpr (!P::plan().adaptive) assign(value, context.attempt.y);
    newton.forget_rate();
  }

  SS_INLINE void use_diagonal(const Context<P>& context, Real hd) {
    shift = reciprocal(hd);
    context.attempt.request_matrix(shift);
  }

  /// An adaptive step starts from the guess in `slope`. A fixed one may be far too long for any extrapolation,
  /// and starts from the stage before.
  SS_INLINE void open(const Context<P>& context, const Vector& base, Real hd) {
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      if constexpr (P::plan().adaptive) value[i] = fma(hd, slope[i], base[i]);
      else slope[i] = (value[i] - base[i]) * shift;
    }
    newton.start();
    context.attempt.engaged = context.attempt.active && !context.attempt.failed;
  }

  SS_INLINE void residual(const Context<P>& context, Real t) {
    Attempt<P>& attempt = context.attempt;
    if constexpr (P::plan().jacobian_each_iteration) {
      attempt.stale = false;
      attempt.update_jacobian(attempt.engaged, context.system, t, value, context.settings);
    }
    context.system.rhs(attempt.engaged, t, value, attempt.x);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::differential; ++i) attempt.x[i] = attempt.x[i] - slope[i];
    newton.observe_residual(attempt.x);
  }

  /// `tolerance` bounds the error that remains in Y.
  SS_INLINE void correct(const Context<P>& context, Scalar tolerance) {
    Attempt<P>& attempt = context.attempt;
    if constexpr (weighs_each_iterate) attempt.weigh_by(value, context.settings);
    newton.judge(context, attempt.x, max_norm(attempt.x, attempt.weights), tolerance);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      value[i] = value[i] + attempt.x[i];
      slope[i] = fma(shift, attempt.x[i], slope[i]);
    }
  }
};

}  // namespace stiffsweep::kernel
