// Linear multistep methods: y_new = sum of alpha_j y_(n-j) + h (beta_new f_new + sum of beta_j f_(n-j)).
//
// Row 0 of the tableau is a one-step formula of enough order. It is used until there is a history of full
// steps, and for a step that is cut short. An explicit method evaluates its f_new at Euler's prediction.
#pragma once

#include "kernels/methods/newton.hpp"
#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

/// The three stages are for the interpolant: the secant, and the slopes at both ends.
template <class P>
struct Multistep : SlopeMethod<P, 3> {
  SS_TYPES_OF(P);
  using Schedule = Choose<P::implicit, NewtonStages, OwnStages>;
  using SlopeMethod<P, 3>::k;
  static constexpr bool remembers = true;

  Array<Vector, P::history> past_y, past_f;  ///< from one step back
  Index known;                               ///< how many of them are valid
  Mask full_step, starting;
  ImplicitStage<P> implicit;

  template <Phase phase>
  SS_INLINE void run(const Context<P>& context, int /*stage*/) {
    Attempt<P>& attempt = context.attempt;
    if constexpr (phase == Phase::begin) begin(context);
    if constexpr (phase == Phase::open_stage) {
      const Real hd = attempt.h * select(starting, Real(P::beta_new(0)), Real(P::beta_new(1)));
      implicit.use_diagonal(context, hd);
      implicit.open(context, attempt.y_new, hd);
    }
    if constexpr (phase == Phase::residual) implicit.residual(context, attempt.t + attempt.h);
    if constexpr (phase == Phase::correct) implicit.correct(context, P::newton_tolerance);
    if constexpr (phase == Phase::estimate) finish(context.system, attempt);
  }

  SS_INLINE void accept(const Context<P>& context, Mask lanes) {
    SS_UNROLL
    for (int j = P::history - 1; j >= 0; --j) {
      assign(lanes, past_y[j], j > 0 ? past_y[j - 1] : context.attempt.y);
      assign(lanes, past_f[j], j > 0 ? past_f[j - 1] : k[1]);
    }
    known = select(lanes, select(full_step, known + Index(1), Index(0)), known);
    SlopeMethod<P, 3>::accept(context, lanes);
  }

 private:
  /// Leaves the explicit part of the formula in y_new.
  SS_INLINE void begin(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    known = select(attempt.restarted, Index(0), known);
    full_step = abs(attempt.h) == Real(context.settings.step.template as<Scalar>());
    starting = !full_step || known < Index(P::history);
    assign(k[1], context.system.slope);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      Real y = Real(P::alpha(1, 0)) * attempt.y[i], f = Real(P::beta(1, 0)) * k[1][i];
      SS_UNROLL
      for (int j = 0; j < P::history; ++j) {
        y = fma(Real(P::alpha(1, j + 1)), past_y[j][i], y);
        f = fma(Real(P::beta(1, j + 1)), past_f[j][i], f);
      }
      attempt.y_new[i] =
          select(starting, fma(attempt.h * Real(P::beta(0, 0)), k[1][i], attempt.y[i]), fma(attempt.h, f, y));
    }
    if constexpr (P::implicit) implicit.begin_step(context);
  }

  SS_INLINE void finish(System<P>& system, Attempt<P>& attempt) {
    const Real t_new = attempt.t + attempt.h;
    if constexpr (P::implicit) {
      assign(attempt.y_new, implicit.value);
      assign(k[2], implicit.slope);
    } else {
      if (any(starting && attempt.active)) {
        axpy(attempt.h, k[1], attempt.y, attempt.x);
        system.rhs(starting && attempt.active, t_new, attempt.x, k[2]);
        axpy(attempt.h * Real(P::beta_new(0)), k[2], attempt.y_new, attempt.x);
        assign(starting, attempt.y_new, attempt.x);
      }
      system.rhs(attempt.active, t_new, attempt.y_new, k[2]);
    }
    const Real inverse_h = Real(1) / attempt.h;
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) k[0][i] = (attempt.y_new[i] - attempt.y[i]) * inverse_h;
  }
};

}  // namespace stiffsweep::kernel
