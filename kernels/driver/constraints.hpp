// Solves the algebraic equations for their unknowns, at the start and after each event.
#pragma once

#include "kernels/methods/newton.hpp"

namespace stiffsweep::kernel {

/// A damped Newton iteration. With a huge shift, the iteration matrix holds the differential states still.
template <class P>
struct Constraints {
  SS_TYPES_OF(P);

  Newton<P, P::states, true, true> newton;

  SS_INLINE void open(Attempt<P>& attempt, Mask lanes) {
    attempt.engaged = lanes;
    attempt.failed = attempt.stale = false;
    newton.start();
  }

  SS_INLINE void residual(const Context<P>& context, const Vector& y) {
    auto& [system, attempt, settings] = context;
    attempt.update_jacobian(attempt.engaged, system, attempt.t, y, settings);
    attempt.shift = select(attempt.engaged, Real(1 / Format<Scalar>::tiny), attempt.shift);
    attempt.fresh_jacobian = attempt.fresh_jacobian || attempt.engaged;
    system.rhs(attempt.engaged, attempt.t, y, attempt.x);
    clear_differential(attempt.x);
    newton.observe_residual(attempt.x);
  }

  SS_INLINE void correct(const Context<P>& context, Vector& y) {
    Attempt<P>& attempt = context.attempt;
    clear_differential(attempt.x);
    assign(attempt.y, y);
    attempt.weigh_by(y, context.settings);
    const Mask lanes = newton.judge(context, attempt.x, max_norm(attempt.x, attempt.weights), Scalar(0.01));
    SS_UNROLL_SMALL
    for (int i = P::differential; i < P::states; ++i)
      y[i] = select(lanes && !attempt.failed, y[i] + attempt.x[i], y[i]);
  }

 private:
  static SS_INLINE void clear_differential(Vector& x) {
    SS_UNROLL_SMALL
    for (int i = 0; i < P::differential; ++i) x[i] = 0;
  }
};

}  // namespace stiffsweep::kernel
