// The solution within a step, and the test of its error.
#pragma once

#include "kernels/driver/nonnegative.hpp"
#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

/// The method's interpolant, as a function of the time on the clock since the step's origin.
template <class P, class Method>
struct Path {
  SS_TYPES_OF(P);

  Method& method;
  Context<P> context;
  Real origin, from, to;

  SS_INLINE Real time_at(Real clock) const {
    return Real(context.settings.direction.template as<Scalar>()) * (origin + clock);
  }

  /// Stores the state in `y`, for the given lanes at least, and returns t.
  SS_SHARED Real operator()(Mask lanes, Real clock, Vector& y, Reader reader = Reader::anyone) const {
    method.interpolate(context, lanes, (clock - from) * abs(reciprocal(context.attempt.h)), y, reader);
    // The root functions must see the very state that the next step starts from. Only a system that has
    // settled is asked about later times, and it stays where it is.
    if (P::hybrid || P::plan().until_steady) {
      const Mask has_ended = P::plan().until_steady ? clock >= to : clock == to;
      for_each_needed<P>(reader, [&](auto i) { y[i] = select(has_ended, context.attempt.y_new[i], y[i]); });
    }
    Nonnegative<P>::clamp(y);
    return time_at(clock);
  }

  /// The same at the start of the step, or at its end if `is_last`.
  SS_INLINE Real at_end(bool is_last, Vector& y, Reader reader) const {
    const Attempt<P>& attempt = context.attempt;
    for_each_needed<P>(reader, [&](auto i) { y[i] = select(Mask(is_last), attempt.y_new[i], attempt.y[i]); });
    return time_at(is_last ? to : from);
  }

  /// The same at a share of the step that is common to all lanes, which is much cheaper.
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

/// A stiff method can take a step that is accurate at its end, and far too long for its interpolant u. So on
/// the lanes where u will be `read`, this raises the attempt's error to that of u.
template <class P, class Method, class Engine>
SS_INLINE void test_interpolant(Engine& engine, Method& method, typename Attempt<P>::Mask read) {
  SS_TYPES_OF(P);
  const Context<P>& context = engine.context;
  Attempt<P>& attempt = context.attempt;
  engine.compute([&] { attempt.engaged = attempt.passes() && read; });
  engine.if_engaged([&] {
    SS_UNROLL_SMALL_ON_CPU
    for (int test = 0; test < interpolant_tests; ++test) {
      Vector defect;  // f(t, u) - M u', which solving with W turns into the error of u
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
