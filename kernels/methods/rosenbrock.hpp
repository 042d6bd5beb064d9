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
  Vector argument;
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

  SS_INLINE void interpolate(const Context<P>& context, Mask /*lanes*/, Real theta, Vector& y) const {
    assign(y, context.attempt.y);
    u.template add_dense<Dense::value>(theta, Real(1), y);
  }

  SS_INLINE void add_slope(const Context<P>& /*context*/, Real theta, Vector& slope) const {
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

  /// Moves `argument` to y + sum of a_ij U_j; row `stages` holds the weights of the solution.
  /// In a stiffly accurate method the last rows each add one stage to the row before.
  SS_INLINE void move_argument(const Vector& y, int row) {
    const bool continues = P::continues_row(row);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      Real total = continues ? argument[i] : y[i];
      SS_UNROLL
      for (int j = 0; j < stages; ++j) {
        if (j >= row || (continues && j < row - 1) || P::a(row, j) == 0) continue;
        total = fma(Real(P::a(row, j)), u[j][i], total);
      }
      argument[i] = total;
    }
  }

  SS_INLINE void right_hand_side(const Context<P>& context, int stage, Vector& result) {
    Attempt<P>& attempt = context.attempt;
    move_argument(attempt.y, stage);
    context.system.rhs(attempt.active, fma(Real(P::c(stage)), attempt.h, attempt.t), argument, result);
    if (stage > 0) {
      SS_UNROLL_SMALL
      for (int i = 0; i < P::differential; ++i) {
        result[i] = fma(inverse_h, u.sum(i, stage, [&](int j) { return P::coupling(stage, j); }), result[i]);
      }
    }
    if constexpr (!P::autonomous) {
      if (P::d(stage) != 0) axpy(attempt.h * Real(P::d(stage)), df_dt, result, result);
    }
  }

  SS_INLINE void finish(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    move_argument(attempt.y, stages);
    assign(attempt.y_new, argument);
    attempt.failed = attempt.singular;
    if constexpr (P::plan().adaptive) {
      Vector estimate;
      SS_UNROLL_SMALL
      for (int i = 0; i < P::states; ++i) estimate[i] = u.sum(i, stages, [](int j) { return P::e(j); });
      attempt.weigh_error(estimate, context.settings);
    }
  }
};

}  // namespace stiffsweep::kernel
