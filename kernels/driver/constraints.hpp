// Solves the algebraic equations for their unknowns, at the start and after each event.
#pragma once

#include "kernels/control/continuation.hpp"
#include "kernels/methods/newton.hpp"

namespace stiffsweep::kernel {

/// The equations are solved by a damped Newton iteration. It uses the ordinary iteration matrix with a huge
/// shift, which holds the differential states still.
template <class P>
struct Constraints {
  SS_TYPES_OF(P);

  Newton<P, P::states, /*strict=*/true, /*damped=*/true> newton;

  /// Corrects the algebraic states of `y` on the given lanes, at the attempt's time. It marks the attempt as
  /// failed on the lanes where the iteration does not converge.
  template <class Engine>
  SS_SHARED void solve(Engine& engine, Mask lanes, Vector& y) {
    const Context<P>& context = engine.context;
    engine.compute([&] {
      context.attempt.engaged = lanes;
      context.attempt.failed = context.attempt.stale = false;
      newton.start();
    });
    engine.if_engaged([&] {
      engine.iterate([&] {
        Vector correction;  // W times the correction equals the residuals of the algebraic equations.
        engine.compute([&] { residual(context, y, correction); });
        engine.factor();
        engine.solve(correction);
        engine.compute([&] { apply(context, correction, y); });
      });
    });
  }

 private:
  SS_INLINE void residual(const Context<P>& context, const Vector& y, Vector& result) {
    auto& [system, attempt, settings] = context;
    attempt.update_jacobian(attempt.engaged, system, attempt.t, y, settings);
    attempt.shift = select(attempt.engaged, Real(1 / Format<Scalar>::tiny), attempt.shift);
    attempt.fresh_jacobian = attempt.fresh_jacobian || attempt.engaged;
    system.rhs(attempt.engaged, attempt.t, y, result);
    clear_differential(result);
    newton.observe_residual(result);
  }

  SS_INLINE void apply(const Context<P>& context, Vector& correction, Vector& y) {
    Attempt<P>& attempt = context.attempt;
    clear_differential(correction);
    assign(attempt.y, y);
    attempt.weigh_by(y, context.settings);
    const Real norm = max_norm(correction, attempt.weights);
    if (P::denominators > 0) stop_before_poles(context, y, correction);
    const Mask lanes = newton.judge(context, correction, norm, Scalar(constraint_tolerance));
    SS_FOR_OWN_FROM(i, P::differential, P::states)
      y[i] = select(lanes && !attempt.failed, y[i] + correction[i], y[i]);
  }

  /// Shortens the correction so that it takes no denominator through zero.
  static SS_INLINE void stop_before_poles(const Context<P>& context, const Vector& y, Vector& correction) {
    Array<Real, P::denominators> before, after;
    Vector corrected;
    axpy(Real(1), correction, y, corrected);
    P::denominator_values(context.attempt.t, y.data, context.system.constants.data, before.data);
    P::denominator_values(context.attempt.t, corrected.data, context.system.constants.data, after.data);
    Real share = 1;
    SS_UNROLL_SMALL
    for (int k = 0; k < P::denominators; ++k) share = min(share_before_pole(before[k], after[k]), share);
    SS_FOR_OWN_FROM(i, P::differential, P::states) correction[i] = share * correction[i];
  }

  static SS_INLINE void clear_differential(Vector& x) {
    SS_FOR_OWN(i, P::differential) x[i] = 0;
  }
};

}  // namespace stiffsweep::kernel
