// Where a system is in time, and how long its next step is.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/control/step_size.hpp"

namespace stiffsweep::kernel {

/// A step on the clock. `end` is exact where rounding would miss a grid point or a stop.
template <class Real>
struct Step {
  Real length, end;
};

template <class P>
struct AdaptiveClock {
  SS_TYPES_OF(P);

  Real now, step_size;
  Controller<Real> controller;

  SS_INLINE void start(Mask lanes, const Settings& settings) {
    now = select(lanes, Real(settings.start.as<Scalar>()), now);
    step_size = select(lanes, Real(infinity<Scalar>()), step_size);
  }

  /// Chooses a first step. `slope` is f at the attempt's (t, y).
  SS_INLINE void restart(const Context<P>& context, Mask lanes, const Vector& slope) {
    auto& [system, attempt, settings] = context;
    controller.restart(lanes);
    Real step = settings.step.template as<Scalar>();
    if (settings.step.f64 == 0) {
      attempt.weigh_by(attempt.y, settings);
      const Real span = Real(settings.end.template as<Scalar>()) - now;
      const Real trial =
          trial_step(max_norm(attempt.y, attempt.weights), max_norm(slope, attempt.weights), span, now);
      const Real signed_trial = trial * Real(settings.direction.template as<Scalar>());
      Vector slope_change;
      axpy(signed_trial, slope, attempt.y, attempt.y_new);
      system.rhs(lanes, attempt.t + signed_trial, attempt.y_new, slope_change);
      SS_UNROLL_SMALL
      for (int i = 0; i < P::states; ++i)
        slope_change[i] = i < P::differential ? slope_change[i] - slope[i] : Real(0);
      step = first_step(trial, max_norm(slope_change, attempt.weights), now);
    }
    step_size = select(lanes, min(step, step_size), step_size);
  }

  SS_INLINE Step<Real> plan(Real stop, const Settings& settings) const {
    const Real longest = settings.max_step.as<Scalar>();
    const Real h = max(min(step_size, longest), smallest_step(now));
    const Mask reaches_stop = now + min(h * Real(float(stretch_to_stop)), longest) >= stop;
    const Real next = select(reaches_stop, stop, min(now + h, stop));
    return {max(next - now, Real(Format<Scalar>::tiny)), next};
  }

  /// Returns the lanes that cannot shorten their step any further.
  SS_INLINE Mask adapt(const Attempt<P>& attempt, Real length, Mask accepted) {
    const Real planned = step_size;
    step_size = controller.template next<P::error_power>(length, attempt.error, P::aim, attempt.failed,
                                                         accepted, P::plan().lazy_jacobian);
    if constexpr (P::plan().lazy_jacobian) step_size = select(attempt.wants_jacobian, length, step_size);
    // A lane that waits for its constraints has not tried its step.
    if constexpr (P::plan().algebraic) step_size = select(attempt.active, step_size, planned);
    return !accepted && is_smallest(length, now);
  }

  SS_INLINE void limit(Mask lanes, Real longest) {
    step_size = select(lanes, min(longest, step_size), step_size);
  }
  SS_INLINE void advance(Mask lanes, Real reached, Step<Real> /*step*/, const Settings& /*settings*/) {
    now = select(lanes, reached, now);
  }
};

/// Steps end on the grid start + n * step, also after an event between two points, or at a stop.
template <class P>
struct FixedClock {
  SS_TYPES_OF(P);

  Real now, points_passed;

  SS_INLINE void start(Mask lanes, const Settings& settings) {
    now = select(lanes, Real(settings.start.as<Scalar>()), now);
    points_passed = select(lanes, Real(0), points_passed);
  }

  SS_INLINE void restart(const Context<P>& /*context*/, Mask /*lanes*/, const Vector& /*slope*/) {}

  SS_INLINE Step<Real> plan(Real stop, const Settings& settings) const {
    const Real start = settings.start.as<Scalar>(), step = settings.step.as<Scalar>();
    const Real point = fma(points_passed + Real(1), step, start);
    const Real slack = grid_slack(start, stop, step);
    const Real next = select(point + slack >= stop, stop, point);
    const Mask full = now == fma(points_passed, step, start) && point - slack <= stop;
    return {select(full, step, max(next - now, Real(Format<Scalar>::tiny))), next};
  }

  SS_INLINE Mask adapt(const Attempt<P>& /*attempt*/, Real /*length*/, Mask accepted) { return !accepted; }
  SS_INLINE void limit(Mask /*lanes*/, Real /*longest*/) {}

  SS_INLINE void advance(Mask lanes, Real reached, Step<Real> step, const Settings& settings) {
    const Real start = settings.start.as<Scalar>(), spacing = settings.step.as<Scalar>();
    const Real point = fma(points_passed + Real(1), spacing, start);
    const Mask at_point = reached == step.end && point - grid_slack(start, reached, spacing) <= reached;
    now = select(lanes, reached, now);
    points_passed = select(lanes && at_point, points_passed + Real(1), points_passed);
  }
};

}  // namespace stiffsweep::kernel
