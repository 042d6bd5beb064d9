// Keeps track of where a system is in time, and chooses the length of its next step.
//
// The *clock* is t times the direction of the run, so it always runs forward. kernels/control/step_size.hpp
// has the formulas, and explains fine steps and the origin of a step.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/control/warm_start.hpp"

namespace stiffsweep::kernel {

/// The length of an adaptive step follows from the error of the step before.
template <class P>
struct AdaptiveSteps {
  SS_TYPES_OF(P);

  Real step_size;
  /// After a fine step, the time lies this far beyond the clock's reading.
  Optional<P::plan().guarded, Real> beyond;
  Controller<Real> controller;

  SS_INLINE void start(Mask lanes) {
    step_size = select(lanes, Real(infinity<Scalar>()), step_size);
    if (beyond) *beyond = select(lanes, Real(0), *beyond);
  }

  /// Chooses the first step after a restart. `slope` is f at the attempt's (t, y), and `span` is the time
  /// that remains. `warm_start` is null unless the systems are the cells of a Stepper.
  SS_INLINE void restart(const Context<P>& context, Mask lanes, Real now, Real span, const Vector& slope,
                         const WarmStart<Real>* warm_start) {
    auto& [system, attempt, settings] = context;
    controller.restart(lanes);
    Real step = settings.step.template as<Scalar>();
    const Mask has_hint = warm_start ? warm_start->hint() > Real(0) : Mask(false);
    if (const Mask chooses = lanes && !has_hint; settings.step.f64 == 0 && (!warm_start || any(chooses))) {
      attempt.weigh_by(attempt.y, settings);
      const Real slope_norm = max_norm(slope, attempt.weights);
      const Real trial = trial_step(max_norm(attempt.y, attempt.weights), slope_norm, span, now);
      const Real signed_trial = trial * Real(settings.direction.template as<Scalar>());
      Vector slope_change;
      axpy(signed_trial, slope, attempt.y, attempt.y_new);
      system.rhs(chooses, attempt.t + signed_trial, attempt.y_new, slope_change);
      SS_FOR_OWN(i, P::states) slope_change[i] = i < P::differential ? slope_change[i] - slope[i] : Real(0);
      const FirstStep<Real> first(trial, slope_norm, max_norm(slope_change, attempt.weights), P::error_power,
                                  now);
      step = P::plan().starts_boldly ? first.bold
             : warm_start            ? warm_start->fresh_step(first)
                                     : first.cautious;
    }
    if (warm_start) step = select(has_hint, warm_start->hint(), step);
    step_size = select(lanes, min(step, step_size), step_size);
  }

  SS_INLINE Step<Real> plan(Real now, Real stop, const Settings& settings) const {
    return plan_step(now, beyond ? *beyond : Real(0), stop, step_size, Real(settings.max_step.as<Scalar>()),
                     P::plan().guarded);
  }

  /// Chooses the next step size. Returns the lanes that were not accepted, and cannot shorten their step any
  /// further.
  SS_INLINE Mask adapt(const Attempt<P>& attempt, Real now, Mask accepted) {
    const Real planned = step_size, length = abs(attempt.h);
    step_size = controller.next(length, attempt.error, P::error_power, P::aim(), attempt.failed, accepted,
                                P::plan().lazy_jacobian);
    if (P::plan().lazy_jacobian) step_size = select(attempt.wants_jacobian, length, step_size);
    // A lane that is still solving its algebraic equations has not tried its step, and keeps the planned
    // size.
    if (P::plan().algebraic) step_size = select(attempt.active, step_size, planned);
    return !accepted && is_least(length, now, P::plan().guarded);
  }

  SS_INLINE void limit(Mask lanes, Real longest) {
    step_size = select(lanes, min(longest, step_size), step_size);
  }
};

/// Fixed steps end on the grid start + n * step. A stop or an event between two grid points cuts a step
/// short, and the next step returns to the grid.
template <class P>
struct FixedSteps {
  SS_TYPES_OF(P);

  Real points_passed;
  Optional<P::has_subjects, Real> own_start;

  SS_INLINE void start(Mask lanes, Real now) {
    points_passed = select(lanes, Real(0), points_passed);
    if (own_start) *own_start = select(lanes, now, *own_start);
  }
  SS_INLINE Real first_point(const Settings& settings) const {
    return own_start ? *own_start : Real(settings.start.as<Scalar>());
  }

  SS_INLINE Step<Real> plan(Real now, Real stop, const Settings& settings) const {
    const Real start = first_point(settings), step = settings.step.as<Scalar>();
    const Real point = fma(points_passed + Real(1), step, start);
    const Real slack = grid_slack(start, stop, step);
    const Real next = select(point + slack >= stop, stop, point);
    const Mask full = now == fma(points_passed, step, start) && point - slack <= stop;
    return {select(full, step, max(next - now, Real(Format<Scalar>::tiny))), Real(0), now, next};
  }

  SS_INLINE void advance(Mask lanes, Real reached, Step<Real> step, const Settings& settings) {
    const Real start = first_point(settings), spacing = settings.step.as<Scalar>();
    const Real point = fma(points_passed + Real(1), spacing, start);
    const Mask at_point = reached == step.to && point - grid_slack(start, reached, spacing) <= reached;
    points_passed = select(lanes && at_point, points_passed + Real(1), points_passed);
  }
};

/// A clock holds the time of a system, and either adaptive or fixed steps.
template <class P>
struct Clock {
  SS_TYPES_OF(P);

  Real now;
  Optional<P::plan().adaptive, AdaptiveSteps<P>> adaptive;
  Optional<!P::plan().adaptive, FixedSteps<P>> fixed;

  SS_INLINE void start(Mask lanes, Real clock) {
    now = select(lanes, clock, now);
    start_steps(lanes);
  }

  /// Forgets the steps so far.
  SS_INLINE void start_steps(Mask lanes) { adaptive ? adaptive->start(lanes) : fixed->start(lanes, now); }

  SS_INLINE Step<Real> plan(Real stop, const Settings& settings) const {
    return adaptive ? adaptive->plan(now, stop, settings) : fixed->plan(now, stop, settings);
  }

  /// Chooses the step after an attempt. Returns the lanes that were rejected, and cannot take a shorter one.
  SS_INLINE Mask adapt(const Attempt<P>& attempt, Mask accepted) {
    return adaptive ? adaptive->adapt(attempt, now, accepted) : !accepted;
  }

  SS_INLINE void limit(Mask lanes, Real longest) {
    if (adaptive) adaptive->limit(lanes, longest);
  }

  /// Moves the clock to `reached`, which is counted from the step's origin.
  SS_INLINE void advance(Mask lanes, Real reached, Step<Real> step, const Settings& settings) {
    if (fixed) fixed->advance(lanes, reached, step, settings);
    now = select(lanes, reached, now);
    if (!adaptive || !adaptive->beyond || !SS_RARELY(step.may_be_fine)) return;
    lanes = lanes && step.origin != Real(0);
    now = select(lanes, step.origin + reached, now);
    *adaptive->beyond = select(lanes, reached - (now - step.origin), *adaptive->beyond);
  }
};

}  // namespace stiffsweep::kernel
