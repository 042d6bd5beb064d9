// Implements Radau IIA of order 5, as in RADAU5 (Hairer and Wanner 1996, section IV.8).
//
// The method's three stages are coupled. Let Z_i be the argument of stage i minus y, and let W = T^-1 Z. (In
// this file W names those variables, and not the iteration matrix.) The simplified Newton iteration then
// splits into a real and a complex system, each of the model's own size:
//
//     (s M - J) dW_0             = G_0 - s M W_0,                        G = T^-1 f(t + c h, y + T W)
//     (z M - J) (dW_1 + i dW_2)  = G_1 + i G_2 - z M (W_1 + i W_2)
//
// Here s and z are the real and a complex eigenvalue of (h A)^-1. The tableau is given in these variables:
// P::a is T, and P::coupling is its inverse. This file also reads P::gamma = 1 / (h s) and
// P::newton_tolerance.
#pragma once

#include "kernels/methods/newton.hpp"
#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Radau {
  SS_TYPES_OF(P);
  using ComplexVector = Array<Complex<Real>, P::states>;
  static constexpr bool remembers = true;
  static constexpr int stages = 3;

  Stages<P, stages> w;
  Stages<P, stages> previous;  ///< The stages of the last accepted step, or zeros after a restart.
  Real previous_h;
  Mask unproven;  ///< The lanes whose last attempt was rejected, or that have made none since their restart.
  Newton<P, P::states, /*strict=*/!P::plan().adaptive, /*damped=*/false> newton;

  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    const Context<P>& context = engine.context;
    engine.compute([&] { begin(context); });
    if (!P::plan().jacobian_each_iteration) engine.factor();
    engine.iterate([&] {
      Vector real;
      ComplexVector complex;
      engine.compute([&] { residual(context, real, complex); });
      if (P::plan().jacobian_each_iteration) engine.factor();
      engine.solve(real, complex);
      engine.compute([&] { apply(context, real, complex); });
    });
    engine.compute([&] { argument(context.attempt, stages - 1, context.attempt.y_new); });
    if (P::plan().adaptive) estimate_error(engine);
  }

  template <class Theta>
  SS_INLINE void interpolate(const Context<P>& context, Mask /*lanes*/, Theta theta, Vector& y,
                             Reader reader) const {
    w.dense_value(context.attempt.y, theta, Real(1), y, reader);
  }

  SS_INLINE void interpolate_slope(const Context<P>& context, Scalar theta, Vector& slope) const {
    w.dense_slope(theta, reciprocal(context.attempt.h), slope);
  }

  SS_INLINE void accept(const Context<P>& context, Mask lanes) {
    if (!P::plan().adaptive) return;
    SS_UNROLL_ALWAYS
    for (int j = 0; j < stages; ++j) assign(lanes, previous[j], w[j]);
    previous_h = select(lanes, context.attempt.h, previous_h);
    unproven = context.attempt.active && !lanes;
  }

 private:
  SS_SHARED void argument(const Attempt<P>& attempt, int stage, Vector& y) const {
    w.advance(
        attempt.y, Real(1), stages, [stage](int j) { return P::a(stage, j); }, y);
  }

  /// Returns component i of the row `row` of T^-1 x.
  template <class Place>
  static SS_INLINE Real transformed(const Stages<P, stages>& x, int row, Place i) {
    return x.component(i, [row](int j) { return P::coupling(row, j); });
  }

  SS_INLINE void begin(const Context<P>& context) {
    Attempt<P>& attempt = context.attempt;
    attempt.prepare_jacobian(context.system, context.settings);
    attempt.request_matrix(reciprocal(attempt.h * Real(P::gamma())));
    attempt.weigh_by(attempt.y, context.settings);
    attempt.engaged = attempt.active;
    newton.forget_rate();
    newton.start();
    // A fixed step may be far too long for any extrapolation.
    if (P::plan().adaptive)
      extrapolate(attempt);
    else
      w.clear();
  }

  /// Guesses the stages by extrapolating the collocation polynomial of the step before.
  SS_INLINE void extrapolate(const Attempt<P>& attempt) {
    if (SS_RARELY(any(attempt.restarted))) {
      SS_UNROLL_ALWAYS
      for (int j = 0; j < stages; ++j) fill(attempt.restarted, previous[j], 0);
      previous_h = select(attempt.restarted, attempt.h, previous_h);
      unproven = unproven || attempt.restarted;
    }
    const Real ratio = attempt.h * reciprocal(previous_h);
    Stages<P, stages> z;
    SS_FOR_OWN(i, P::states)
      z[0][i] = z[1][i] = z[2][i] = -previous.component(i, [](int j) { return P::a(stages - 1, j); });
    SS_UNROLL_ALWAYS
    for (int j = 0; j < stages; ++j)
      previous.dense_value(z[j], fma(Real(P::c(j)), ratio, Real(1)), Real(1), z[j]);
    SS_FOR_OWN(i, P::states) {
      SS_UNROLL_ALWAYS
      for (int j = 0; j < stages; ++j) w[j][i] = transformed(z, j, i);
    }
  }

  SS_INLINE void residual(const Context<P>& context, Vector& real, ComplexVector& complex) {
    auto& [system, attempt, settings] = context;
    Stages<P, stages> f;
    SS_UNROLL_ALWAYS
    for (int stage = 0; stage < stages; ++stage) {
      const Real t = fma(Real(P::c(stage)), attempt.h, attempt.t);
      argument(attempt, stage, attempt.y_new);
      system.rhs(attempt.engaged, t, attempt.y_new, f[stage]);
      if (P::plan().jacobian_each_iteration) {
        if (stage != 1) continue;  // All stages use the Jacobian at the middle one.
        attempt.stale = false;
        attempt.update_jacobian(attempt.engaged, system, t, attempt.y_new, settings);
      }
    }
    // The attempt's own shift may be that of a slightly different step, whose factors are still good.
    const Real s = P::plan().lazy_jacobian ? reciprocal(attempt.h * Real(P::gamma())) : attempt.shift;
    const Complex<Real> z = complex_shift<P>(s);
    SS_FOR_OWN(i, P::states) {
      real[i] = transformed(f, 0, i);
      complex[i] = {transformed(f, 1, i), transformed(f, 2, i)};
      if (i >= P::differential) continue;
      real[i] = fma(-s, w[0][i], real[i]);
      complex[i] = fma(-z, {w[1][i], w[2][i]}, complex[i]);
    }
  }

  SS_INLINE void apply(const Context<P>& context, Vector& real, const ComplexVector& complex) {
    Attempt<P>& attempt = context.attempt;
    if (!P::plan().adaptive) attempt.weigh_by(attempt.y_new, context.settings);
    Real norm = 0;
    SS_FOR_OWN(i, P::states)
      norm = max_magnitude(norm, (abs(real[i]) + abs(complex[i])) * attempt.weights[i]);
    const Mask lanes = newton.judge(context, real, team_norm(norm), P::newton_tolerance());
    SS_FOR_OWN(i, P::states) {
      w[0][i] = select(lanes, w[0][i] + real[i], w[0][i]);
      w[1][i] = select(lanes, w[1][i] + complex[i].re, w[1][i]);
      w[2][i] = select(lanes, w[2][i] + complex[i].im, w[2][i]);
    }
  }

  /// Estimates the error as the difference from a formula of order 3, filtered by a solve with the real
  /// matrix. If y lies off the slowly varying solution, that estimate does not fall with h. So an unproven
  /// step that would be rejected gets a second estimate, for which f is evaluated at y plus the first
  /// estimate. The smaller of the two counts.
  template <class Engine>
  SS_INLINE void estimate_error(Engine& engine) {
    const Context<P>& context = engine.context;
    Attempt<P>& attempt = context.attempt;
    Vector estimate;
    engine.compute([&] {
      attempt.engaged = attempt.active && !attempt.failed;
      compare_with_companion(context, attempt.y, estimate);
    });
    engine.solve(estimate);
    engine.compute([&] {
      attempt.weigh_error(estimate, context.settings);
      attempt.engaged = attempt.engaged && unproven && attempt.error > Real(1);
    });
    engine.if_engaged([&] {
      engine.compute([&] {
        Vector shifted;
        axpy(Real(1), estimate, attempt.y, shifted);
        compare_with_companion(context, shifted, estimate);
      });
      engine.solve(estimate);
      engine.compute([&] {
        const Real first = attempt.error;
        attempt.weigh_error(estimate, context.settings);
        attempt.error = select(attempt.engaged, min(attempt.error, first), first);
      });
    });
  }

  SS_INLINE void compare_with_companion(const Context<P>& context, const Vector& start,
                                        Vector& estimate) const {
    const Attempt<P>& attempt = context.attempt;
    context.system.rhs(attempt.engaged, attempt.t, start, estimate);
    SS_FOR_OWN(i, P::differential)
      estimate[i] = fma(-attempt.shift, w.component(i, [](int j) { return P::e(j); }), estimate[i]);
  }
};

}  // namespace stiffsweep::kernel
