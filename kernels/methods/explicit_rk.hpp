// Implements the explicit Runge-Kutta methods.
#pragma once

#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct ExplicitRk : SlopeMethod<P, P::plan().stages + P::dense_stages> {
  SS_TYPES_OF(P);
  static constexpr auto stages = P::plan().stages;
  static constexpr auto all_stages = stages + P::dense_stages;
  using SlopeMethod<P, all_stages>::k;

  /// The lanes that have the interpolant's extra stages for this step. Those stages are computed when the
  /// interpolant is first read.
  Mask has_dense_stages;

  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    engine.compute([&] { step(engine.context.system, engine.context.attempt, engine.context.settings); });
  }

  template <class Theta>
  SS_INLINE void interpolate(const Context<P>& context, Mask lanes, Theta theta, Vector& y, Reader reader) {
    if (P::dense_stages > 0) {
      if (any(lanes && !has_dense_stages)) add_dense_stages(context, lanes && !has_dense_stages);
      has_dense_stages = has_dense_stages || lanes;
    }
    SlopeMethod<P, all_stages>::interpolate(context, lanes, theta, y, reader);
  }

 private:
  SS_SHARED void evaluate_stage(int stage, System<P>& system, const Attempt<P>& attempt, Mask lanes,
                                Vector& argument) {
    k.advance(
        attempt.y, attempt.h, stage, [stage](int j) { return P::a(stage, j); }, argument);
    system.rhs(lanes, fma(Real(P::c(stage)), attempt.h, attempt.t), argument, k[stage]);
  }

  SS_INLINE void add_dense_stages(const Context<P>& context, Mask lanes) {
    Vector argument;
    SS_UNROLL
    for (int stage = stages; stage < all_stages; ++stage)
      evaluate_stage(stage, context.system, context.attempt, lanes, argument);
  }

  SS_INLINE void step(System<P>& system, Attempt<P>& attempt, const Settings& settings) {
    has_dense_stages = false;
    // A method that carries its slope is "first same as last": it evaluates its last stage at the new point,
    // and that is the first stage of the next step.
    if (P::carries_slope)
      assign(k[0], *system.slope);
    else
      system.rhs(attempt.active, attempt.t, attempt.y, k[0]);
    SS_UNROLL
    for (int stage = 1; stage < stages; ++stage)
      evaluate_stage(stage, system, attempt, attempt.active, attempt.y_new);
    if (!P::carries_slope)
      k.advance(
          attempt.y, attempt.h, stages, [](int j) { return P::a(all_stages, j); }, attempt.y_new);
    if (P::plan().adaptive) {
      Vector estimate;
      k.scaled_sums(
          attempt.h, stages, [](int j) { return P::e(j); },
          [&](auto i, Real scale, Real sum) { estimate[i] = scale * sum; });
      attempt.weigh_error(estimate, settings);
    }
  }
};

}  // namespace stiffsweep::kernel
