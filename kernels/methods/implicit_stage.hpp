// Solves the implicit equation of one stage, for the diagonally implicit and the multistep methods.
#pragma once

#include "kernels/methods/newton.hpp"

namespace stiffsweep::kernel {

/// Solves M k = f(t, Y) for the slope k, where Y = base + h d k. The iteration updates k along with Y.
/// Computing k as f(Y) at the end would multiply the iteration error by the stiff Jacobian (Hosea and
/// Shampine 1996, section 5).
template <class P>
struct ImplicitStage {
  SS_TYPES_OF(P);

  /// Returns whether the weights of the norm are computed anew from each iterate. A long fixed step needs
  /// that, since the state may end at a very different scale. A GPU does it to save the registers that would
  /// keep the weights.
  static SS_INLINE bool weighs_each_iterate() { return !P::plan().adaptive || on_gpu; }

  Vector value, slope;  ///< These are Y and k.
  Real shift;           ///< This is 1 / (h d).
  Newton<P, P::states, /*strict=*/!P::plan().adaptive, P::plan().damped> newton;

  SS_INLINE void begin_step(const Context<P>& context) {
    context.attempt.prepare_jacobian(context.system, context.settings);
    if (!weighs_each_iterate()) context.attempt.weigh_by(context.attempt.y, context.settings);
    if (!P::plan().adaptive || P::has_cells) assign(value, context.attempt.y);
    newton.forget_rate();
  }

  SS_INLINE void use_diagonal(const Context<P>& context, Real hd) {
    shift = reciprocal(hd);
    context.attempt.request_matrix(shift);
  }

  /// Sets the first iterate of a stage. An adaptive step starts from the guess in `slope`. A fixed step may
  /// be far too long for any extrapolation, so it starts from the value of the stage before. The first step
  /// of a Stepper's cell does the same. That step may be long too, and its first slope contains the errors of
  /// the stiff components, multiplied by their fast rates.
  SS_INLINE void open(const Context<P>& context, const Vector& base, Real hd) {
    if (P::has_cells && P::plan().adaptive) {
      SS_FOR_SHARE(i, P::states)
        slope[i] = select(context.attempt.restarted, (value[i] - base[i]) * shift, slope[i]);
    }
    SS_FOR_SHARE(i, P::states) {
      if (P::plan().adaptive)
        value[i] = fma(hd, slope[i], base[i]);
      else
        slope[i] = (value[i] - base[i]) * shift;
    }
    newton.start();
    context.attempt.engaged = context.attempt.active && !context.attempt.failed;
  }

  /// Factors the matrix for the stages to come, unless each Newton iteration factors its own.
  template <class Engine>
  SS_INLINE void factor(Engine& engine) {
    if (!P::plan().jacobian_each_iteration) engine.factor();
  }

  /// Runs Newton's method for the stage at t + c h. `tolerance` bounds the error that remains in Y, as a
  /// share of the step's tolerance.
  template <class Engine>
  SS_INLINE void solve(Engine& engine, Real c, Scalar tolerance) {
    const Context<P>& context = engine.context;
    engine.iterate([&] {
      Vector correction;  // It is the solution of W correction = f(t, Y) - M k.
      engine.compute([&] { residual(context, fma(c, context.attempt.h, context.attempt.t), correction); });
      if (P::plan().jacobian_each_iteration) engine.factor();
      engine.solve(correction);
      engine.compute([&] { apply(context, correction, tolerance); });
    });
  }

 private:
  SS_INLINE void residual(const Context<P>& context, Real t, Vector& result) {
    Attempt<P>& attempt = context.attempt;
    if (P::plan().jacobian_each_iteration) {
      attempt.stale = false;
      attempt.update_jacobian(attempt.engaged, context.system, t, value, context.settings);
    }
    context.system.rhs(attempt.engaged, t, value, result);
    SS_FOR_OWN(i, P::differential) result[i] = result[i] - slope[i];
    newton.observe_residual(result);
  }

  SS_INLINE void apply(const Context<P>& context, Vector& correction, Scalar tolerance) {
    Attempt<P>& attempt = context.attempt;
    if (weighs_each_iterate()) attempt.weigh_by(value, context.settings);
    const Mask lanes = newton.judge(context, correction, max_norm(correction, attempt.weights), tolerance);
    SS_FOR_SHARE(i, P::states) {
      value[i] = select(lanes, value[i] + correction[i], value[i]);
      slope[i] = select(lanes, fma(shift, correction[i], slope[i]), slope[i]);
    }
  }
};

}  // namespace stiffsweep::kernel
