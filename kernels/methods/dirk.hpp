// Implements the stiffly accurate, diagonally implicit Runge-Kutta methods, among them TR-BDF2 (Hosea and
// Shampine 1996).
//
// In the paper's terms, with z = h k, one attempt of TR-BDF2 is
//
//     smoothed first stage   z0 = the last stage of the step before
//     trapezoidal stage      z1 = h f(t + gamma h, y + d z0 + d z1)
//     BDF2 stage             z2 = h f(t + h,       y + w z0 + w z1 + d z2), whose argument is the new state
//     error estimate         (I - h d J) Est = e0 z0 + e1 z1 + e2 z2
//
// With the default gamma = 2 - sqrt(2), d is gamma / 2 and w is (1 - d) / 2. Est is the difference from a
// *companion formula*, which is an embedded formula of another order.
//
// The paper ends there. By default, the step then takes its estimated error out of the new state:
//
//     local extrapolation    (I - h d J) D = Est, and the step ends at y_new - D
//
// That raises the order to three. The second solve keeps the method L-stable, as docs/mathematics.md shows.
//
// The stages are stored as the slopes k, so that the smoothed first stage needs no rescaling when h changes.
// A method that has no explicit first stage gets one with the weight 0, and uses it only to predict the next
// stage.
//
// Besides the common tableau, this file reads P::newton_tolerance and P::predictor(stage, j), which gives the
// weights of a stage's first guess. A method that extrapolates also needs P::backup_share. A model with
// algebraic states also needs P::fitted_slope(j) and P::slope_response(j), which src/methods/tableau.hpp
// describes.
#pragma once

#include "kernels/methods/implicit_stage.hpp"
#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Dirk : SlopeMethod<P, P::plan().stages + P::dense_stages> {
  SS_TYPES_OF(P);
  using SlopeMethod<P, P::plan().stages + P::dense_stages>::k;
  static constexpr auto stages = P::plan().stages;

  ImplicitStage<P> implicit;

  /// Sets the attempt's y_new and error, or marks it as failed (Hosea and Shampine, sections 5 and 6).
  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    const Context<P>& context = engine.context;
    Attempt<P>& attempt = context.attempt;

    // The smoothed first stage reuses the last slope, since evaluating f would excite the stiff components.
    engine.compute([&] {
      if (P::plan().smoothed)
        assign(k[0], *context.system.slope);
      else
        context.system.rhs(attempt.active, attempt.t, attempt.y, k[0]);
      implicit.begin_step(context);
    });

    // The implicit stages follow. In TR-BDF2 these are the trapezoidal stage and BDF2, which with the default
    // gamma have the same d, and so share the factors of I - h d J.
    engine.for_each_stage(1, [&](int stage) {
      const bool new_matrix = stage == 1 || P::plan().matrix_each_stage;
      const Scalar d = P::a(stage, stage);
      engine.compute([&] {
        if (new_matrix) implicit.use_diagonal(context, attempt.h * Real(d));
        predict(context, stage);
      });
      if (new_matrix) implicit.factor(engine);
      // The tolerance applies to z, and the stage's argument moves by d z.
      implicit.solve(engine, Real(P::c(stage)), P::newton_tolerance() * d);
      engine.compute([&] { assign(k[stage], implicit.slope); });
    });
    engine.compute([&] {
      assign(attempt.y_new, implicit.value);
      if (P::plan().algebraic) fit_algebraic_slopes(context);
    });

    if (P::plan().adaptive) {
      Vector estimate;
      engine.compute([&] { compare_with_companion(attempt, estimate); });
      // Solving with I - h d J damps the stiff components that the companion formula exaggerates.
      if (P::plan().filtered) engine.solve(estimate);
      // A GPU skips the extrapolation of a failed step, which saves registers. On a CPU, that branch would
      // cost a sixth of the time.
      const auto finish = [&] { extrapolate(engine, estimate); };
      if (P::plan().extrapolates) on_gpu ? engine.if_engaged(finish) : finish();
      engine.compute([&] { attempt.weigh_error(estimate, context.settings); });
    }
  }

  SS_INLINE void accept(const Context<P>& context, Mask lanes) {
    if (P::carries_slope) assign(lanes, *context.system.slope, implicit.slope);
  }

 private:
  /// Subtracts the correction D from the new state, and replaces Est by an estimate of the error that
  /// remains. The interpolant gets its share of the correction through one more stage, which is -D / h.
  template <class Engine>
  SS_INLINE void extrapolate(Engine& engine, Vector& estimate) {
    Attempt<P>& attempt = engine.context.attempt;
    Vector& kept = k[stages];  // The extra stage holds Est during the solve.
    engine.compute([&] {
      assign(kept, estimate);
      // The engine solves with (I - h d J) / (h d), so Est is multiplied by the shift, which is 1 / (h d).
      SS_FOR_OWN(i, P::states) estimate[i] = i < P::differential ? implicit.shift * estimate[i] : Real(0);
    });
    engine.solve(estimate);
    engine.compute([&] {
      const Real minus_inverse_h = implicit.shift * Real(-P::a(stages - 1, stages - 1));
      SS_FOR_OWN(i, P::states) {
        // The rest Est - D equals -h d J D. It is all of Est in a stiff component, and O(h^4) in any other.
        const Real correction = estimate[i], rest = kept[i] - correction;
        attempt.y_new[i] = select(attempt.engaged, attempt.y_new[i] - correction, attempt.y_new[i]);
        // Moving the state by -D changes its slope by about -J D, which is shift * rest.
        if (i < P::differential) implicit.slope[i] = fma(implicit.shift, rest, implicit.slope[i]);
        // The rest vanishes for a plain integral, where J is 0, so a share of Est backs it up.
        estimate[i] = max_magnitude(abs(rest), Real(P::backup_share()) * kept[i]);
        kept[i] = minus_inverse_h * correction;
      }
    });
  }

  /// Starts a stage's iteration, from the part of its argument that is known and a guess at its slope.
  SS_INLINE void predict(const Context<P>& context, int stage) {
    const Attempt<P>& attempt = context.attempt;
    const auto row_of_a = [stage](int j) { return P::a(stage, j); };
    const auto row_of_predictor = [stage](int j) { return P::predictor(stage, j); };
    Vector known_part;
    k.advance(attempt.y, attempt.h, stage, row_of_a, known_part);
    k.sum(stage, row_of_predictor, implicit.slope);
    implicit.open(context, known_part, attempt.h * Real(P::a(stage, stage)));
  }

  /// Replaces the first slope of each algebraic state by a fitted one.
  ///
  /// The slope of an algebraic state jumps at a switch, and is never known at a restart. The state's stage
  /// values do not depend on the first slope, but its interpolant does. So the first slope is taken from the
  /// parabola through three of those values, and the later slopes are adjusted to leave the values unchanged.
  /// For TR-BDF2, that is better than the carried slope on every step. A method of higher order uses it only
  /// after a restart.
  SS_INLINE void fit_algebraic_slopes(const Context<P>& context) {
    const Attempt<P>& attempt = context.attempt;
    const Mask lanes = attempt.active && !attempt.failed && (Mask(stages == 3) || attempt.restarted);
    Vector fitted;
    k.sum(
        stages, [](int j) { return P::fitted_slope(j); }, fitted);
    SS_FOR_OWN_FROM(i, P::differential, P::states) {
      const Real change = select(lanes, fitted[i] - k[0][i], Real(0));
      SS_UNROLL
      for (int j = 0; j < stages; ++j) k[j][i] = fma(Real(P::slope_response(j)), change, k[j][i]);
      implicit.slope[i] = k[stages - 1][i];
      // If this step is rejected, the next attempt starts from the fitted slope.
      if (auto& carried = context.system.slope)
        (*carried)[i] = select(lanes && is_finite(change), k[0][i], (*carried)[i]);
    }
  }

  /// Stores the difference from the companion formula, which is h times the sum of e_j k_j, and marks the
  /// lanes that have not failed as `engaged`, so that they take part in the next linear solve. If the
  /// difference is to be filtered, it is divided by h d, since the matrix that the engine solves with is not
  /// I - h d J itself, but that divided by h d.
  SS_INLINE void compare_with_companion(Attempt<P>& attempt, Vector& estimate) const {
    const Real scale = P::plan().filtered ? Real(1 / P::a(stages - 1, stages - 1)) : attempt.h;
    k.sums(
        stages, [](int j) { return P::e(j); },
        [&](auto i, Real sum) { estimate[i] = i < P::differential ? scale * sum : Real(0); });
    attempt.engaged = attempt.active && !attempt.failed;
  }
};

}  // namespace stiffsweep::kernel
