// One attempt at a step, by every system that is running. The method supplies the stages.
#pragma once

#include "kernels/driver/advance.hpp"
#include "kernels/driver/constraints.hpp"
#include "kernels/driver/failure.hpp"
#include "kernels/driver/restart.hpp"
#include "kernels/driver/transfer.hpp"

namespace stiffsweep::kernel {

/// A Method offers take_step(engine), interpolate(), accept() and `remembers`; and add_slope(), if its
/// interpolant is tested. kernels/engines/in_place.hpp explains engines.
///
/// Unless the method remembers, an integrator holds nothing that the next attempt needs: that is in Progress.
template <IsProblem P, class Method>
struct Integrator {
  SS_TYPES_OF(P);

  Attempt<P> attempt;
  Method method;
  Step<Real> step;
  Optional<P::plan().algebraic, Constraints<P>> constraints;

  SS_INLINE Context<P> context(Progress<P>& progress, const Batch& batch) {
    return {progress.system, attempt, batch.settings};
  }

  template <class Engine>
  SS_INLINE void attempt_step(Engine& engine, Progress<P>& progress, OptionalGuards<P>& guards,
                              const Batch& batch) {
    engine.compute([&] { attempt.t = progress.time(batch.settings); });
    if constexpr (P::plan().algebraic) {
      constraints.solve(engine, progress.running && progress.restart, progress.y);
      engine.compute([&] { progress.end(attempt.failed, Status::newton_failed); });
    }
    engine.compute([&] { begin(progress, engine.context, guards, batch); });
    method.take_step(engine);
    if constexpr (P::plan().tests_interpolant)
      test_interpolant<P>(engine, method, reads_interpolant(progress));
    engine.compute([&] { conclude(progress, engine.context, guards, batch); });
  }

 private:
  /// Decides which lanes take a step, and how long it is.
  SS_INLINE void begin(Progress<P>& progress, const Context<P>& here, OptionalGuards<P>& guards,
                       const Batch& batch) {
    attempt.restarted = progress.restart && progress.running;
    if (SS_RARELY(any(attempt.restarted))) restart(progress, guards, here, batch);
    assign(attempt.y, progress.y);
    attempt.active = progress.running && !progress.restart;
    attempt.failed = false;
    plan_step(progress, batch.settings);
    if constexpr (P::plan().guarded) {
      if constexpr (P::bounds_steps) shorten_until_resolved(progress, here);
    }
  }

  SS_INLINE void plan_step(const Progress<P>& progress, const Settings& settings) {
    step = progress.clock.plan(progress.stops.next(settings), settings);
    attempt.h = Real(settings.direction.as<Scalar>()) * step.length;
  }

  /// Halves the step until it cannot pass over a pulse, or over two roots of a function of time.
  SS_INLINE void shorten_until_resolved(Progress<P>& progress, const Context<P>& here) {
    attempt.weigh_by(attempt.y, here.settings);
    for (Mask lanes = attempt.active;;) {
      lanes =
          lanes && step.length > finest_span(progress.clock.now) && Guards<P>::is_too_long(here, attempt.h);
      if (!any(lanes)) return;
      progress.clock.limit(lanes, step.length * Real(0.5));
      plan_step(progress, here.settings);
    }
  }

  /// The guards may reject the step. Returns their bound on the next one.
  SS_INLINE Real consult_guards(const Progress<P>& progress, const Context<P>& here,
                                OptionalGuards<P>& guards, const Batch& batch) {
    const auto interpolate = [&](Mask lanes, Real theta, Vector& y) {
      method.interpolate(here, lanes, theta, y);
      Nonnegative<P>::clamp(y);
    };
    const Real remainder = Real(batch.settings.end.as<Scalar>()) - progress.clock.now;
    return guards.review(here, interpolate, remainder, progress.rows.id, batch);
  }

  SS_INLINE Mask reads_interpolant(const Progress<P>& progress) const {
    if constexpr (CanCross<P> || P::summaries > 0)
      return true;
    else
      return progress.rows.next_time < step.end;
  }

  /// Accepts or rejects the step, chooses the next, and ends the systems that are done or cannot go on.
  SS_INLINE void conclude(Progress<P>& progress, const Context<P>& here, OptionalGuards<P>& guards,
                          const Batch& batch) {
    Nonnegative<P>::enforce(attempt);
    Real longest_step;
    if constexpr (P::plan().guarded) longest_step = consult_guards(progress, here, guards, batch);
    const Mask accepted = judge(progress.system);
    Mask stuck = progress.clock.adapt(attempt, abs(attempt.h), accepted) && attempt.active;
    if constexpr (P::plan().lazy_jacobian) stuck = stuck && !attempt.wants_jacobian;
    if constexpr (P::plan().guarded) progress.clock.limit(attempt.active, longest_step);

    advance(progress, method, here, accepted, step, batch);
    if constexpr (P::interpolant_can_fail) stuck = stuck || (accepted && attempt.failed);
    if constexpr (P::plan().until_steady) {
      const Mask undisturbed = accepted && !progress.restart && progress.stops.none_left(batch.settings);
      progress.end(progress.steady.has_settled(undisturbed, here, progress.clock.now), Status::stopped);
    }
    progress.attempts_left =
        select(attempt.active, progress.attempts_left - Index(1), progress.attempts_left);
    const Mask at_end = progress.at_end(batch.settings);
    const Mask exhausted = progress.attempts_left == Index(0) && !at_end;
    if (SS_RARELY(any((stuck || exhausted) && progress.running)))
      give_up(progress, attempt, stuck, exhausted, batch.settings);
    // An event at the very end still fires, in one more restart.
    progress.running = progress.running && (progress.restart || !at_end);
  }

  /// Returns the lanes whose step is accepted.
  SS_INLINE Mask judge(System<P>& system) {
    Mask accepted = attempt.active && !attempt.failed;
    if constexpr (P::plan().adaptive)
      accepted = accepted && attempt.error <= Real(1);
    else
      accepted = accepted && is_finite(max_norm(attempt.y_new));
    system.count(Counter::steps, accepted);
    system.count(Counter::newton_failures, attempt.active && attempt.failed);
    system.count(Counter::error_failures, attempt.active && !attempt.failed && !accepted);
    if constexpr (P::plan().lazy_jacobian) {
      attempt.wants_jacobian = attempt.failed && !attempt.fresh_jacobian;
      attempt.fresh_jacobian = attempt.fresh_jacobian && !accepted;
    }
    return accepted;
  }
};

}  // namespace stiffsweep::kernel
