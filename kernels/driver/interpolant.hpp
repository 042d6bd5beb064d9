// Evaluates the solution within a step, and tests the error of that interpolant.
#pragma once

#include "kernels/driver/nonnegative.hpp"
#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

/// A path is the method's interpolant, as a function of the time on the clock since the step's origin.
template <class P, class Method>
struct Path {
  SS_TYPES_OF(P);

  Method& method;
  Context<P> context;
  Real origin, from, to;

  SS_INLINE Real time_at(Real clock) const {
    return Real(context.settings.direction.template as<Scalar>()) * (origin + clock);
  }

  /// Stores the state at the time `clock` into `y`, at least for the given lanes, and returns t.
  SS_SHARED Real operator()(Mask lanes, Real clock, Vector& y, Reader reader = Reader::anyone) const {
    method.interpolate(context, lanes, (clock - from) * abs(reciprocal(context.attempt.h)), y, reader);
    // At the end of the step, the root functions must see exactly the state that the next step starts from.
    // Times beyond the end are asked only of a system that has reached a steady state, and it stays there.
    if (P::hybrid || P::plan().until_steady) {
      const Mask has_ended = P::plan().until_steady ? clock >= to : clock == to;
      for_each_needed<P>(reader, [&](auto i) { y[i] = select(has_ended, context.attempt.y_new[i], y[i]); });
    }
    Nonnegative<P>::clamp(y);
    return time_at(clock);
  }

  /// Stores the state at the start of the step, or at its end if `is_last` is set, and returns t.
  SS_INLINE Real at_either_end(bool is_last, Vector& y, Reader reader) const {
    const Attempt<P>& attempt = context.attempt;
    for_each_needed<P>(reader, [&](auto i) { y[i] = select(Mask(is_last), attempt.y_new[i], attempt.y[i]); });
    return time_at(is_last ? to : from);
  }

  /// Stores the state at the share theta of the step, and returns t. This is much cheaper than operator(),
  /// since theta is the same for all lanes.
  SS_INLINE Real at_share(Mask lanes, Scalar theta, Vector& y) const {
    if (theta == 0 || theta == 1) {
      assign(y, theta == 0 ? context.attempt.y : context.attempt.y_new);
    } else {
      method.interpolate(context, lanes, theta, y, Reader::anyone);
      Nonnegative<P>::clamp(y);
    }
    return time_at(theta == 1 ? to : fma(Real(theta), to - from, from));
  }
};

/// A stiff method can take a step that is accurate at its end, and yet far too long for its interpolant u. So
/// this estimates the error of u on the lanes where u will be `read`, and raises the attempt's error if that
/// estimate is larger.
template <class P, class Method, class Engine>
SS_INLINE void test_interpolant(Engine& engine, Method& method, typename Attempt<P>::Mask read) {
  SS_TYPES_OF(P);
  const Context<P>& context = engine.context;
  Attempt<P>& attempt = context.attempt;
  engine.compute([&] { attempt.engaged = attempt.passes() && read; });
  engine.if_engaged([&] {
    SS_UNROLL_SMALL_ON_CPU
    for (int test = 0; test < interpolant_tests; ++test) {
      Vector defect;  // Solving with W turns the defect f(t, u) - M u' into the error of u.
      engine.compute([&] {
        const auto theta = Scalar(interpolant_test_point(test));
        Vector u, slope;
        method.interpolate(context, attempt.engaged, theta, u, Reader::anyone);
        method.interpolate_slope(context, theta, slope);
        context.system.rhs(attempt.engaged, fma(Real(theta), attempt.h, attempt.t), u, defect);
        SS_FOR_OWN(i, P::differential) defect[i] = defect[i] - slope[i];
      });
      engine.solve(defect);
      engine.compute([&] {
        const Real error = max_magnitude(attempt.error, max_norm(defect, attempt.weights));
        attempt.error = select(attempt.engaged, error, attempt.error);
      });
    }
  });
}

}  // namespace stiffsweep::kernel
