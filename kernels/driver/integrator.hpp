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
/// Unless the method remembers, an integrator holds nothing that the next attempt needs: that is in the
/// Record.
template <class P, class Method>
struct Integrator {
  SS_TYPES_OF(P);

  Attempt<P> attempt;
  Method method;
  Step<Real> step;
  Optional<P::plan().algebraic, Constraints<P>> constraints;

  SS_INLINE Context<P> context(Record<P>& record, const Batch& batch) {
    return {record.system, attempt, batch.settings};
  }

  template <class Engine>
  SS_INLINE void attempt_step(Engine& engine, Record<P>& record, OptionalGuards<P>& guards,
                              const Batch& batch) {
    engine.compute([&] { attempt.t = record.time(batch.settings); });
    if (constraints) {
      constraints->solve(engine, record.running && record.restart, record.y);
      engine.compute([&] { record.end(attempt.failed, Status::newton_failed); });
    }
    engine.compute([&] { begin(record, engine.context, guards, batch); });
    method.take_step(engine);
    if (P::plan().tests_interpolant) test_interpolant<P>(engine, method, reads_interpolant(record));
    engine.compute([&] { conclude(record, engine.context, guards, batch); });
  }

 private:
  /// Decides which lanes take a step, and how long it is.
  SS_INLINE void begin(Record<P>& record, const Context<P>& here, OptionalGuards<P>& guards,
                       const Batch& batch) {
    attempt.restarted = record.restart && record.running;
    if (SS_RARELY(any(attempt.restarted))) restart(record, guards, here, batch);
    assign(attempt.y, record.y);
    attempt.active = record.running && !record.restart;
    attempt.failed = false;
    plan_step(record, batch.settings);
    if (P::bounds_steps) shorten_until_resolved(record, here);
  }

  SS_INLINE void plan_step(const Record<P>& record, const Settings& settings) {
    step = record.clock.plan(record.next_stop(settings), settings);
    attempt.h = Real(settings.direction.as<Scalar>()) * step.length;
  }

  /// Halves the step until it cannot pass over a pulse, or over two roots of a function of time.
  SS_SHARED void shorten_until_resolved(Record<P>& record, const Context<P>& here) {
    attempt.weigh_by(attempt.y, here.settings);
    for (Mask lanes = attempt.active;;) {
      lanes = lanes && step.length > finest_span(record.clock.now) && Guards<P>::is_too_long(here, attempt.h);
      if (!any(lanes)) return;
      record.clock.limit(lanes, step.length * Real(0.5));
      plan_step(record, here.settings);
    }
  }

  /// The guards may reject the step. Returns their bound on the next one.
  SS_INLINE Real consult_guards(const Record<P>& record, const Context<P>& here, OptionalGuards<P>& guards,
                                const Batch& batch) {
    const auto interpolate = [&](Mask lanes, Real theta, Vector& y) {
      method.interpolate(here, lanes, theta, y);
      Nonnegative<P>::clamp(y);
    };
    const Real remainder = Real(batch.settings.end.as<Scalar>()) - record.clock.now;
    return guards->review(here, interpolate, remainder, record.id, batch);
  }

  SS_INLINE Mask reads_interpolant(Record<P>& record) const {
    Mask reads = bool{P::can_cross};
    record.observers.for_each(
        [&](const auto& observer) { reads = reads || observer.looks_before(step.end); });
    return reads;
  }

  /// Accepts or rejects the step, chooses the next, and ends the systems that are done or cannot go on.
  SS_INLINE void conclude(Record<P>& record, const Context<P>& here, OptionalGuards<P>& guards,
                          const Batch& batch) {
    Nonnegative<P>::enforce(attempt);
    const Real longest_step = guards ? consult_guards(record, here, guards, batch) : Real(0);
    const Mask accepted = judge(record.system);
    Mask stuck = record.clock.adapt(attempt, accepted) && attempt.active;
    if (P::plan().lazy_jacobian) stuck = stuck && !attempt.wants_jacobian;
    if (guards) record.clock.limit(attempt.active, longest_step);

    advance(record, method, here, accepted, step, batch);
    if (P::interpolant_can_fail) stuck = stuck || (accepted && attempt.failed);
    record.attempts_left = select(attempt.active, record.attempts_left - Index(1), record.attempts_left);
    const Mask at_end = record.at_end(batch.settings);
    const Mask exhausted = record.attempts_left == Index(0) && !at_end;
    if (SS_RARELY(any((stuck || exhausted) && record.running)))
      give_up(record, attempt, stuck, exhausted, batch.settings);
    // An event at the very end still fires, in one more restart.
    record.running = record.running && (record.restart || !at_end);
  }

  /// Returns the lanes whose step is accepted.
  SS_INLINE Mask judge(System<P>& system) {
    Mask accepted = attempt.active && !attempt.failed;
    if (P::plan().adaptive)
      accepted = accepted && attempt.error <= Real(1);
    else
      accepted = accepted && is_finite(max_norm(attempt.y_new));
    system.count(Counter::steps, accepted);
    system.count(Counter::newton_failures, attempt.active && attempt.failed);
    system.count(Counter::error_failures, attempt.active && !attempt.failed && !accepted);
    if (P::plan().lazy_jacobian) {
      attempt.wants_jacobian = attempt.failed && !attempt.fresh_jacobian;
      attempt.fresh_jacobian = attempt.fresh_jacobian && !accepted;
    }
    return accepted;
  }
};

}  // namespace stiffsweep::kernel
