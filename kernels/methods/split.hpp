// Implements the methods that treat the terms marked with stiff(...) separately: Lie's and Strang's
// splittings, and Lawson's integrating factor.
//
// P::rhs is the marked part of the model. It is advanced exactly if it is linear, and otherwise by TR-BDF2.
// The other terms are P::rest(t, y, c, out), and are advanced by RK4.
#pragma once

#include "kernels/engines/in_place.hpp"
#include "kernels/linear/exponential.hpp"
#include "kernels/methods/dirk.hpp"

namespace stiffsweep::kernel {

/// Advances the marked part by one step of TR-BDF2.
template <class P>
struct ImplicitFlow {
  SS_TYPES_OF(P);

  Attempt<P> attempt;
  Dirk<P> method;
  IterationMatrix<P> matrix;
  typename IterationMatrix<P>::Reserve dense;

  /// Advances y from t to t + h, and returns the lanes that failed.
  SS_OUTLINE Mask advance(const Context<P>& outer, Mask lanes, Real t, Real h, Vector& y) {
    attempt.t = t;
    attempt.h = h;
    assign(attempt.y, y);
    attempt.active = lanes;
    attempt.failed = false;
    matrix.use(dense);
    InPlaceEngine<P> engine{{outer.system, attempt, outer.settings}, matrix};
    method.take_step(engine);
    assign(y, attempt.y_new);
    return attempt.failed;
  }
};

template <class P>
struct Split {
  SS_TYPES_OF(P);
  static constexpr bool remembers = true;

  Optional<P::linear_flow, LinearFlow<P>> exact_flow;
  Optional<!P::linear_flow, ImplicitFlow<P>> implicit_flow;

  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    Attempt<P>& attempt = engine.context.attempt;
    engine.compute([&] {
      // A restart may have changed the matrix of the exact flow.
      if (exact_flow) exact_flow->duration = select(attempt.restarted, Real(0), exact_flow->duration);
      attempt.failed = step(engine.context, attempt.active, attempt.h, attempt.y_new);
    });
  }

  /// Computes the state within the step by taking a shorter step from its start, since no polynomial can
  /// follow the marked part through a long step.
  SS_INLINE void interpolate(const Context<P>& context, Mask lanes, Real theta, Vector& y,
                             Reader /*reader*/) {
    const Mask moved = theta > Real(0);
    const Mask failed = step(context, lanes && moved, theta * context.attempt.h, y);
    context.attempt.failed = context.attempt.failed || failed;
    assign(!moved, y, context.attempt.y);
  }

  /// The steps are fixed, so the interpolant is never tested.
  SS_INLINE void interpolate_slope(const Context<P>& /*context*/, Scalar /*theta*/, Vector& /*slope*/) const {
  }

  SS_INLINE void accept(const Context<P>& /*context*/, Mask /*lanes*/) {}

 private:
  static SS_INLINE Splitting splitting() { return static_cast<Splitting>(int{P::splitting}); }

  /// Takes a step of size h from the attempt's (t, y), and stores the result into `y`. Returns the lanes that
  /// failed.
  SS_OUTLINE Mask step(const Context<P>& context, Mask lanes, Real h, Vector& y) {
    const Real t = context.attempt.t, half = h * Real(0.5);
    assign(y, context.attempt.y);
    Mask failed = false;
    if (splitting() == Splitting::strang) failed = advance_marked(context, lanes, t, half, y);
    runge_kutta(context, lanes, h, y);
    if (splitting() == Splitting::strang)
      failed = advance_marked(context, lanes, t + half, half, y) || failed;
    if (splitting() == Splitting::lie) failed = advance_marked(context, lanes, t, h, y);
    return failed;
  }

  SS_INLINE Mask advance_marked(const Context<P>& context, Mask lanes, Real t, Real h, Vector& y) {
    if (implicit_flow) return implicit_flow->advance(context, lanes, t, h, y);
    if (any(lanes && exact_flow->duration != h)) exact_flow->compute(context.system, h);
    exact_flow->apply(y);
    return false;
  }

  /// Advances the unmarked terms by RK4. Lawson's method also applies the marked part's flow E = exp(hA/2)
  /// between the stages. The splittings use E = I, which gives the classical method.
  SS_INLINE void runge_kutta(const Context<P>& context, Mask lanes, Real h, Vector& y) {
    const Real t = context.attempt.t, half = h * Real(0.5), sixth = h / Real(6);
    const auto carry = [&](Vector& point) {
      if (splitting() == Splitting::lawson) advance_marked(context, lanes, t, half, point);
    };
    Vector start = y, point, k;
    const auto add_stage = [&](Real time, const Vector& at, Real weight) {
      P::rest(time, at.data, context.system.constants.data, k.data);
      context.system.count(Counter::rhs_evals, lanes);
      axpy(weight, k, y, y);
    };
    add_stage(t, start, sixth);
    axpy(half, k, start, point);
    carry(point);
    carry(start);
    carry(y);
    add_stage(t + half, point, sixth + sixth);
    axpy(half, k, start, point);
    add_stage(t + half, point, sixth + sixth);
    axpy(h, k, start, point);
    carry(point);
    carry(y);
    add_stage(t + h, point, sixth);
  }
};

}  // namespace stiffsweep::kernel
