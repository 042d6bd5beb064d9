// Explicit Runge-Kutta methods.
#pragma once

#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct ExplicitRk : SlopeMethod<P, P::plan().stages> {
  SS_TYPES_OF(P);
  using SlopeMethod<P, P::plan().stages>::k;
  static constexpr int stages = P::plan().stages;

  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    engine.compute([&] { step(engine.context.system, engine.context.attempt, engine.context.settings); });
  }

 private:
  SS_INLINE void step(System<P>& system, Attempt<P>& attempt, const Settings& settings) {
    // A method that carries its slope has its last stage at the new point: first same as last.
    if constexpr (P::carries_slope)
      assign(k[0], system.slope);
    else
      system.rhs(attempt.active, attempt.t, attempt.y, k[0]);
    SS_UNROLL
    for (int stage = 1; stage < stages; ++stage) {
      k.advance(
          attempt.y, attempt.h, stage, [&](int j) { return P::a(stage, j); }, attempt.y_new);
      system.rhs(attempt.active, fma(Real(P::c(stage)), attempt.h, attempt.t), attempt.y_new, k[stage]);
    }
    if constexpr (!P::carries_slope)
      k.advance(
          attempt.y, attempt.h, stages, [](int j) { return P::a(stages, j); }, attempt.y_new);
    if constexpr (P::plan().adaptive) {
      Vector estimate;
      SS_UNROLL_SMALL
      for (int i = 0; i < P::states; ++i)
        estimate[i] = attempt.h * k.sum(i, stages, [](int j) { return P::e(j); });
      attempt.weigh_error(estimate, settings);
    }
  }
};

}  // namespace stiffsweep::kernel
