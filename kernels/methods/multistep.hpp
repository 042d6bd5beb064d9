// Implements the linear multistep methods:
//
//     y_new = sum of alpha_j y_(n-j) + h (beta_new f_new + sum of beta_j f_(n-j))
//
// Row 1 of the tableau is the method itself. Row 0 is a one-step formula of sufficient order, which is used
// until there is a history of full steps, and for any step that is cut short. If the method is explicit, that
// formula evaluates f_new at the point that Euler's method predicts.
//
// This file reads P::alpha(row, j), P::beta(row, j), P::beta_new(row), P::history, P::implicit and
// P::newton_tolerance.
#pragma once

#include "kernels/methods/implicit_stage.hpp"
#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

/// The three stages exist for the interpolant. They hold the slope of the secant, and the slopes at the start
/// and the end of the step.
template <class P>
struct Multistep : SlopeMethod<P, 3> {
  SS_TYPES_OF(P);
  using SlopeMethod<P, 3>::k;
  static constexpr bool remembers = true;

  /// The history of y and f. Entry j lies j + 1 steps before the start of this step.
  Array<Vector, P::history> past_y, past_f;
  /// The number of full steps in a row that the history has seen. It tells how many entries are valid.
  Index known;
  Mask full_step, starting;
  ImplicitStage<P> implicit;

  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    const Context<P>& context = engine.context;
    Attempt<P>& attempt = context.attempt;
    engine.compute([&] { begin(context); });
    if (P::implicit) {
      engine.compute([&] {
        const Real hd = attempt.h * select(starting, Real(P::beta_new(0)), Real(P::beta_new(1)));
        implicit.use_diagonal(context, hd);
        implicit.open(context, attempt.y_new, hd);
      });
      implicit.factor(engine);
      implicit.solve(engine, Real(1), P::newton_tolerance());
    }
    engine.compute([&] { finish(context.system, attempt); });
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
  /// Chooses the formula of each lane, and stores the explicit part of that formula into y_new.
  SS_INLINE void begin(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    known = select(attempt.restarted, Index(0), known);
    full_step = abs(attempt.h) == Real(context.settings.step.template as<Scalar>());
    starting = !full_step || known < Index(P::history);
    assign(k[1], *context.system.slope);
    SS_FOR_OWN(i, P::states) {
      Real y = Real(P::alpha(1, 0)) * attempt.y[i], f = Real(P::beta(1, 0)) * k[1][i];
      SS_UNROLL
      for (int j = 0; j < P::history; ++j) {
        y = fma(Real(P::alpha(1, j + 1)), past_y[j][i], y);
        f = fma(Real(P::beta(1, j + 1)), past_f[j][i], f);
      }
      attempt.y_new[i] =
          select(starting, fma(attempt.h * Real(P::beta(0, 0)), k[1][i], attempt.y[i]), fma(attempt.h, f, y));
    }
    if (P::implicit) implicit.begin_step(context);
  }

  SS_INLINE void finish(System<P>& system, Attempt<P>& attempt) {
    const Real t_new = attempt.t + attempt.h;
    if (P::implicit) {
      assign(attempt.y_new, implicit.value);
      assign(k[2], implicit.slope);
    } else {
      if (any(starting && attempt.active)) {
        Vector point;
        axpy(attempt.h, k[1], attempt.y, point);
        system.rhs(starting && attempt.active, t_new, point, k[2]);
        axpy(attempt.h * Real(P::beta_new(0)), k[2], attempt.y_new, point);
        assign(starting, attempt.y_new, point);
      }
      system.rhs(attempt.active, t_new, attempt.y_new, k[2]);
    }
    const Real inverse_h = Real(1) / attempt.h;
    SS_FOR_OWN(i, P::states) k[0][i] = (attempt.y_new[i] - attempt.y[i]) * inverse_h;
  }
};

}  // namespace stiffsweep::kernel
