// Stiffly accurate diagonally implicit Runge-Kutta methods, TR-BDF2 among them (Hosea and Shampine 1996).
//
// The stages are the slopes k = z / h, so the smoothed first stage needs no rescaling. Stage 0 is explicit;
// a method without such a stage uses it only to predict the next one.
#pragma once

#include "kernels/methods/newton.hpp"
#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Dirk : SlopeMethod<P, P::plan().stages> {
  SS_TYPES_OF(P);
  using Schedule = NewtonStages;
  using SlopeMethod<P, P::plan().stages>::k;
  static constexpr int last = P::plan().stages - 1;

  ImplicitStage<P> implicit;

  template <Phase phase>
  SS_INLINE void run(const Context<P>& context, int stage) {
    Attempt<P>& attempt = context.attempt;
    if constexpr (phase == Phase::begin) begin(context);
    if constexpr (phase == Phase::open_stage) open_stage(context, stage);
    if constexpr (phase == Phase::residual)
      implicit.residual(context, fma(Real(P::c(stage)), attempt.h, attempt.t));
    // The tolerance applies to z = h k, and Y moves by d z.
    if constexpr (phase == Phase::correct)
      implicit.correct(context, P::newton_tolerance * P::a(stage, stage));
    if constexpr (phase == Phase::estimate) estimate(attempt);
    if constexpr (phase == Phase::weigh_estimate) attempt.weigh_error(context.settings);
  }

 private:
  SS_INLINE void begin(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    // Evaluating f here would excite the stiff components.
    if constexpr (P::plan().smoothed)
      assign(k[0], context.system.slope);
    else
      context.system.rhs(attempt.active, attempt.t, attempt.y, k[0]);
    implicit.begin_step(context);
  }

  SS_INLINE void open_stage(const Context<P>& context, int stage) {
    const Attempt<P>& attempt = context.attempt;
    if (stage > 1) assign(k[stage - 1], implicit.slope);
    const Real hd = attempt.h * Real(P::a(stage, stage));
    if (stage == 1 || P::plan().matrix_each_stage) implicit.use_diagonal(context, hd);
    Vector base;
    k.advance(
        attempt.y, attempt.h, stage, [&](int j) { return P::a(stage, j); }, base);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i)
      implicit.slope[i] = k.sum(i, stage, [&](int j) { return P::predictor(stage, j); });
    implicit.open(context, base, hd);
  }

  /// The raw estimate is h * sum of e_j k_j.
  /// The filter solves (I - hdJ) Est = est, that is W Est = est / (hd).
  SS_INLINE void estimate(Attempt<P>& attempt) {
    assign(k[last], implicit.slope);
    assign(attempt.y_new, implicit.value);
    if constexpr (P::plan().adaptive) {
      const Real scale = P::plan().filtered ? Real(1 / P::a(last, last)) : attempt.h;
      SS_UNROLL_SMALL
      for (int i = 0; i < P::states; ++i) {
        attempt.x[i] =
            i < P::differential ? scale * k.sum(i, last + 1, [](int j) { return P::e(j); }) : Real(0);
      }
      attempt.engaged = attempt.active && !attempt.failed;
    }
  }
};

}  // namespace stiffsweep::kernel
