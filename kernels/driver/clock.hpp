// Where a system is in time, and how long its next step is.
#pragma once

#include "kernels/driver/control.hpp"
#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// A step on the clock. `end` is exact where rounding would miss a grid point or the end of the interval.
template <class Real>
struct Stride {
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

  /// `slope` is f at the attempt's (t, y).
  SS_INLINE void restart(const Context<P>& context, Mask lanes, const Vector& slope) {
    auto& [system, attempt, settings] = context;
    controller.restart(lanes);
    Real step = settings.step.template as<Scalar>();
    if (settings.step.f64 == 0) {
      attempt.weigh_by(attempt.y, settings);
      const Real span = Real(settings.end.template as<Scalar>()) - now;
      const Real scout =
          max(scouting_step(max_norm(attempt.y, attempt.weights), max_norm(slope, attempt.weights), span),
              smallest_step(now));
      const Real signed_scout = scout * Real(settings.direction.template as<Scalar>());
      axpy(signed_scout, slope, attempt.y, attempt.y_new);
      system.rhs(lanes, attempt.t + signed_scout, attempt.y_new, attempt.x);
      SS_UNROLL_SMALL
      for (int i = 0; i < P::states; ++i)
        attempt.x[i] = i < P::differential ? attempt.x[i] - slope[i] : Real(0);
      step = max(first_step(scout, max_norm(attempt.x, attempt.weights)), Real(16) * smallest_step(now));
    }
    step_size = select(lanes, min(step, step_size), step_size);
  }

  SS_INLINE Stride<Real> plan(const Settings& settings) const {
    const Real end = settings.end.as<Scalar>(), longest = settings.max_step.as<Scalar>();
    const Real h = max(min(step_size, longest), smallest_step(now));
    // Stretching by 2% spares a sliver at the end, and cannot undo the shortening after a rejection.
    const Real next = select(now + min(h * Real(1.02F), longest) >= end, end, min(now + h, end));
    return {max(next - now, Real(Format<Scalar>::tiny)), next};
  }

  /// Returns the lanes that cannot shorten their step any further.
  SS_INLINE Mask adapt(const Attempt<P>& attempt, Real length, Mask accepted) {
    const Real planned = step_size;
    step_size = controller.template next<P::error_power>(length, attempt.error, attempt.failed, accepted,
                                                         P::plan().lazy_jacobian);
    if constexpr (P::plan().lazy_jacobian) step_size = select(attempt.wants_jacobian, length, step_size);
    // A lane that waits for its constraints has not tried its step.
    if constexpr (P::plan().algebraic) step_size = select(attempt.active, step_size, planned);
    return !accepted && length <= Real(1.5) * smallest_step(now);
  }

  SS_INLINE void limit(Mask lanes, Real longest) {
    step_size = select(lanes, min(longest, step_size), step_size);
  }
  SS_INLINE void advance(Mask lanes, Real reached, Stride<Real> /*stride*/) {
    now = select(lanes, reached, now);
  }
};

/// Steps end on the grid start + n * step, also after an event between two points, and the last at the end.
template <class P>
struct FixedClock {
  SS_TYPES_OF(P);

  Real now, points_passed;

  SS_INLINE void start(Mask lanes, const Settings& settings) {
    now = select(lanes, Real(settings.start.as<Scalar>()), now);
    points_passed = select(lanes, Real(0), points_passed);
  }

  SS_INLINE void restart(const Context<P>& /*context*/, Mask /*lanes*/, const Vector& /*slope*/) {}

  SS_INLINE Stride<Real> plan(const Settings& settings) const {
    const Real start = settings.start.as<Scalar>(), end = settings.end.as<Scalar>(),
               step = settings.step.as<Scalar>();
    const Real point = fma(points_passed + Real(1), step, start);
    const Real slack = min(smallest_step(max(abs(start), abs(end))), Real(0.25) * step);
    const Real next = select(point + slack >= end, end, point);
    const Mask full = now == fma(points_passed, step, start) && point - slack <= end;
    return {select(full, step, max(next - now, Real(Format<Scalar>::tiny))), next};
  }

  SS_INLINE Mask adapt(const Attempt<P>& /*attempt*/, Real /*length*/, Mask accepted) { return !accepted; }
  SS_INLINE void limit(Mask /*lanes*/, Real /*longest*/) {}

  SS_INLINE void advance(Mask lanes, Real reached, Stride<Real> stride) {
    now = select(lanes, reached, now);
    points_passed = select(lanes && reached == stride.end, points_passed + Real(1), points_passed);
  }
};

}  // namespace stiffsweep::kernel
