// Implements the Rosenbrock methods, which make one linear solve for each stage and need no Newton iteration.
// They are in the form of Hairer and Wanner (1996), section IV.7, which needs no product with J:
//
//     (M / (gamma h) - J) U_i = f(t + c_i h, y + sum a_ij U_j) + M sum (coupling_ij / h) U_j + d_i h df/dt
//
// Besides the common tableau, this file reads P::gamma, P::coupling(i, j), P::d(i), P::continues_row(i) and
// P::backup_share. Unless P::autonomous is set, it also calls P::time_derivative(t, y, c, out).
#pragma once

#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Rosenbrock {
  SS_TYPES_OF(P);
  static constexpr bool remembers = false;
  static constexpr auto stages = P::plan().stages;

  Stages<P, stages> u;
  Optional<!P::autonomous, Vector> df_dt;
  Real inverse_h;

  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    const Context<P>& context = engine.context;
    engine.compute([&] { begin(context); });
    engine.factor();
    engine.for_each_stage(0, [&](int stage) {
      engine.compute([&, stage] { right_hand_side(context, stage, u[stage]); });
      engine.solve(u[stage]);
    });
    engine.compute([&] { finish(context); });
  }

  template <class Theta>
  SS_INLINE void interpolate(const Context<P>& context, Mask /*lanes*/, Theta theta, Vector& y,
                             Reader reader) const {
    u.dense_value(context.attempt.y, theta, Real(1), y, reader);
  }

  SS_INLINE void interpolate_slope(const Context<P>& /*context*/, Scalar theta, Vector& slope) const {
    u.dense_slope(theta, inverse_h, slope);
  }

  SS_INLINE void accept(const Context<P>& /*context*/, Mask /*lanes*/) {}

 private:
  SS_INLINE void begin(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    attempt.prepare_jacobian(context.system, context.settings);
    if (df_dt) P::time_derivative(attempt.t, attempt.y.data, context.system.constants.data, df_dt->data);
    inverse_h = reciprocal(attempt.h);
    attempt.request_matrix(inverse_h * Real(1 / P::gamma()));
    attempt.engaged = attempt.active;
  }

  /// Sets the attempt's y_new to y plus the sum of a_ij U_j, where i is `row`. The row with the number
  /// `stages` holds the weights of the solution.
  ///
  /// In a stiffly accurate method, each of the last rows equals the row before it plus one more stage.
  /// P::continues_row marks those rows. For them only the new stage is added, so y_new must still hold the
  /// result of the row before.
  SS_INLINE void form_argument(Attempt<P>& attempt, int row) const {
    const bool continues = P::continues_row(row);
    const auto weight = [=](int j) { return continues && j < row - 1 ? Scalar(0) : P::a(row, j); };
    const auto store = [&](auto i, Real total) { attempt.y_new[i] = total; };
    if (continues)
      for_each_combination(attempt.y_new, u.k, row, weight, store);
    else
      for_each_combination(attempt.y, u.k, row, weight, store);
  }

  SS_INLINE void right_hand_side(const Context<P>& context, int stage, Vector& result) {
    Attempt<P>& attempt = context.attempt;
    if (stage == 0) {
      context.system.rhs(attempt.active, attempt.t, attempt.y, result);
    } else {
      const auto coupling = [stage](int j) { return P::coupling(stage, j); };
      form_argument(attempt, stage);
      context.system.rhs(attempt.active, fma(Real(P::c(stage)), attempt.h, attempt.t), attempt.y_new, result);
      u.scaled_sums(inverse_h, stage, coupling, [&](auto i, Real scale, Real sum) {
        if (i < P::differential) result[i] = fma(scale, sum, result[i]);
      });
    }
    if (df_dt && P::d(stage) != 0) axpy(attempt.h * Real(P::d(stage)), *df_dt, result, result);
  }

  SS_INLINE void finish(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    form_argument(attempt, stages);
    attempt.failed = attempt.singular;
    if (P::plan().adaptive) {
      Vector estimate;
      u.sum(
          stages, [](int j) { return P::e(j); }, estimate);
      if (P::backup_share() > 0) {
        SS_FOR_SHARE(i, P::states)
          estimate[i] = max_magnitude(abs(estimate[i]), Real(P::backup_share()) * u[stages - 2][i]);
      }
      attempt.weigh_error(estimate, context.settings);
    }
  }
};

}  // namespace stiffsweep::kernel
