// Rosenbrock methods, in the form of Hairer and Wanner (1996), section IV.7, which needs no product with J:
//
//     (M / (gamma h) - J) U_i = f(t + c_i h, y + sum a_ij U_j) + M sum (coupling_ij / h) U_j + d_i h df/dt
//
// Beyond the common tableau this reads P::gamma, P::coupling(i, j), P::d(i) and P::continues_row(i); and
// P::time_derivative(t, y, c, out), unless P::autonomous.
#pragma once

#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Rosenbrock {
  SS_TYPES_OF(P);
  static constexpr bool remembers = false;
  static constexpr int stages = P::plan().stages;

  Stages<P, stages> u;
  Array<Real, P::autonomous ? 0 : P::states> df_dt;
  Real inverse_h;

  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    const Context<P>& context = engine.context;
    engine.compute([&] { begin(context); });
    engine.factor();
    engine.for_each_stage(0, stages, [&](int stage) {
      engine.compute([&] { right_hand_side(context, stage, u[stage]); });
      engine.solve(u[stage]);
    });
    engine.compute([&] { finish(context); });
  }

  template <class Theta>
  SS_INLINE void interpolate(const Context<P>& context, Mask /*lanes*/, Theta theta, Vector& y) const {
    assign(y, context.attempt.y);
    u.template add_dense<Dense::value>(theta, Real(1), y);
  }

  template <class Theta>
  SS_INLINE void add_slope(const Context<P>& /*context*/, Theta theta, Vector& slope) const {
    u.template add_dense<Dense::derivative>(theta, inverse_h, slope);
  }

  SS_INLINE void accept(const Context<P>& /*context*/, Mask /*lanes*/) {}

 private:
  SS_INLINE void begin(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    attempt.prepare_jacobian(context.system, context.settings);
    if constexpr (!P::autonomous)
      P::time_derivative(attempt.t, attempt.y.data, context.system.constants.data, df_dt.data);
    inverse_h = reciprocal(attempt.h);
    attempt.request_matrix(inverse_h * Real(1 / P::gamma));
    attempt.engaged = attempt.active;
  }

  /// Component i of y + sum of a_ij U_j; row `stages` holds the weights of the solution. The attempt's y_new
  /// must hold the row before, to which the last rows of a stiffly accurate method each add one stage.
  SS_INLINE Real argument(const Attempt<P>& attempt, int row, int i) const {
    const bool continues = P::continues_row(row);
    Real total = continues ? attempt.y_new[i] : attempt.y[i];
    SS_UNROLL
    for (int j = 0; j < stages; ++j) {
      if (j >= row || (continues && j < row - 1) || P::a(row, j) == 0) continue;
      total = fma(Real(P::a(row, j)), u.k[j][i], total);
    }
    return total;
  }

  SS_INLINE void right_hand_side(const Context<P>& context, int stage, Vector& result) {
    Attempt<P>& attempt = context.attempt;
    if (stage == 0) {
      context.system.rhs(attempt.active, attempt.t, attempt.y, result);
    } else {
      // One pass over the earlier stages serves both sums, since a large model's do not fit the cache.
      const auto coupling = [&](int j) { return P::coupling(stage, j); };
      Vector coupled;
      SS_UNROLL_SMALL
      for (int i = 0; i < P::states; ++i) {
        coupled[i] = u.relative_sum(i, stage, coupling);
        attempt.y_new[i] = argument(attempt, stage, i);
      }
      context.system.rhs(attempt.active, fma(Real(P::c(stage)), attempt.h, attempt.t), attempt.y_new, result);
      const Real scale = inverse_h * Real(u.leading(stage, coupling));
      SS_UNROLL_SMALL
      for (int i = 0; i < P::differential; ++i) result[i] = fma(scale, coupled[i], result[i]);
    }
    if constexpr (!P::autonomous) {
      if (P::d(stage) != 0) axpy(attempt.h * Real(P::d(stage)), df_dt, result, result);
    }
  }

  SS_INLINE void finish(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) attempt.y_new[i] = argument(attempt, stages, i);
    attempt.failed = attempt.singular;
    if constexpr (P::plan().adaptive) {
      const auto estimate = [&](int i) { return u.sum(i, stages, [](int j) { return P::e(j); }); };
      attempt.weigh_error(estimate, context.settings);
    }
  }
};

}  // namespace stiffsweep::kernel
