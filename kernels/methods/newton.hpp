// When a Newton iteration stops, and the implicit equation that most methods solve with it.
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

struct NewtonKind {
  /// An adaptive step gives up early, since a smaller one is cheap. A strict iteration has no such way out:
  /// it goes on until the correction itself is within the tolerance.
  bool strict;
  bool damped;  ///< a step that raises the residual is halved
};

template <class P, int size, NewtonKind kind>
struct Newton {
  SS_TYPES_OF(P);
  static constexpr bool strict = kind.strict, damped = kind.damped;
  /// Damping spends iterations on halving, and the fixed-point iteration converges only linearly.
  static constexpr int most_hasty_iterations = P::plan().fixed_point || damped ? 10 : 5,
                       most_strict_iterations = P::plan().fixed_point ? 1000 : 100,
                       most_iterations = strict ? most_strict_iterations : most_hasty_iterations;
  /// At a slower rate of contraction, a shorter step is cheaper than going on.
  static constexpr float slowest_rate = 0.9F;
  /// A correction below the tolerance divided by this ends the iteration, whatever its rate.
  static constexpr int negligible_divisor = 50;

  int iteration;
  Real previous_norm;
  Real rate;  ///< of contraction; 1 until it is measured
  Real residual_norm, least_residual_norm;
  Array<Real, damped ? size : 0> last_step;

  SS_INLINE void forget_rate() { rate = 1; }

  SS_INLINE void start() {
    iteration = 0;
    // The first correction is judged by the rate of the stage before. This stage lies further from where the
    // Jacobian was formed, so that rate is taken as worse, and never as zero.
    constexpr double worsening = 2, least_rate = 0.01;
    rate = strict ? Real(1) : fma(Real(worsening), rate, Real(least_rate));
    if constexpr (damped) least_residual_norm = infinity<Scalar>();
  }

  SS_INLINE void observe_residual(const Array<Real, size>& residual) {
    if constexpr (damped) residual_norm = max_norm(residual);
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
    if constexpr (strict) converged = converged && norm <= Real(tolerance);
    // Near rounding level the rate is noise, so a tiny correction counts as convergence. An old Jacobian can
    // make corrections small far from the solution, so with one they must be at rounding level itself.
    const Scalar rounding = context.settings.newton_floor.template as<Scalar>();
    Real negligible = max(rounding, tolerance / negligible_divisor);
    // A sensitivity is often 0 by the cancellation of large terms, and then never falls far below its
    // tolerance.
    if constexpr (strict && P::copies > 1) negligible = max(rounding, tolerance);
    if constexpr (P::plan().lazy_jacobian)
      negligible = select(attempt.fresh_jacobian, negligible, Real(rounding));
    converged = (converged || norm <= negligible) && !attempt.singular;

    Mask hopeless = attempt.singular;
    if constexpr (strict || damped)
      hopeless = hopeless || !is_finite(norm);
    else if (iteration > 0)
      hopeless = hopeless || !(rate <= Real(slowest_rate));
    if constexpr (damped) hopeless = !retreat(converged, x) && hopeless;
    if (++iteration == most_iterations) hopeless = true;

    attempt.failed = attempt.failed || (lanes && !converged && hopeless);
    attempt.engaged = lanes && !converged && !hopeless;
    return lanes;
  }

 private:
  /// Where the last step did not lower the residual, replaces `x` by half of it backward.
  SS_INLINE Mask retreat(Mask converged, Array<Real, size>& x) {
    const Mask lanes = iteration > 0 && !converged && !(residual_norm < least_residual_norm);
    least_residual_norm = select(lanes, least_residual_norm, residual_norm);
    previous_norm = select(lanes, Real(0), previous_norm);  // no rate can be read off the next correction
    for (int i = 0; i < size; ++i) {
      last_step[i] = select(lanes, last_step[i] * Real(0.5), x[i]);
      x[i] = select(lanes, -last_step[i], x[i]);
    }
    return lanes;
  }
};

/// Solves M k = f(t, Y) with Y = base + h d k. The iterate is kept as k: evaluating f(Y) again would multiply
/// the iteration error by the stiff Jacobian (Hosea and Shampine 1996, section 5).
template <class P>
struct ImplicitStage {
  SS_TYPES_OF(P);

  /// Whether the norm's weights follow the iterate. A long fixed step needs that, since it may leave the
  /// scale of its start. A GPU computes them anew to spare the registers that would keep them.
  static constexpr bool weighs_each_iterate = !P::plan().adaptive || on_gpu;

  Vector value, slope;  ///< Y and k
  Real shift;           ///< 1 / (h d)
  Newton<P, P::states, NewtonKind{.strict = !P::plan().adaptive, .damped = P::plan().damped}> newton;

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

  /// An adaptive step starts from the guess in `slope`. A fixed one may be far too long for any
  /// extrapolation, and starts from the stage before.
  SS_INLINE void open(const Context<P>& context, const Vector& base, Real hd) {
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      if constexpr (P::plan().adaptive)
        value[i] = fma(hd, slope[i], base[i]);
      else
        slope[i] = (value[i] - base[i]) * shift;
    }
    newton.start();
    context.attempt.engaged = context.attempt.active && !context.attempt.failed;
  }

  /// Factors the matrix for the stages to come, unless each iteration has its own.
  template <class Engine>
  SS_INLINE void factor(Engine& engine) {
    if constexpr (!P::plan().jacobian_each_iteration) engine.factor();
  }

  /// Newton's method, for the stage at t + c h. `tolerance` bounds the error that remains in Y.
  template <class Engine>
  SS_INLINE void solve(Engine& engine, Real c, Scalar tolerance) {
    const Context<P>& context = engine.context;
    engine.iterate([&] {
      Vector correction;  // W correction = f(t, Y) - M k
      engine.compute([&] { residual(context, fma(c, context.attempt.h, context.attempt.t), correction); });
      if constexpr (P::plan().jacobian_each_iteration) engine.factor();
      engine.solve(correction);
      engine.compute([&] { apply(context, correction, tolerance); });
    });
  }

 private:
  SS_INLINE void residual(const Context<P>& context, Real t, Vector& result) {
    Attempt<P>& attempt = context.attempt;
    if constexpr (P::plan().jacobian_each_iteration) {
      attempt.stale = false;
      attempt.update_jacobian(attempt.engaged, context.system, t, value, context.settings);
    }
    context.system.rhs(attempt.engaged, t, value, result);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::differential; ++i) result[i] = result[i] - slope[i];
    newton.observe_residual(result);
  }

  SS_INLINE void apply(const Context<P>& context, Vector& correction, Scalar tolerance) {
    Attempt<P>& attempt = context.attempt;
    if constexpr (weighs_each_iterate) attempt.weigh_by(value, context.settings);
    const Mask lanes = newton.judge(context, correction, max_norm(correction, attempt.weights), tolerance);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      value[i] = select(lanes, value[i] + correction[i], value[i]);
      slope[i] = select(lanes, fma(shift, correction[i], slope[i]), slope[i]);
    }
  }
};

}  // namespace stiffsweep::kernel
