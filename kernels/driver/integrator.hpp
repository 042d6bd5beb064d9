// Makes one attempt at a step for every system that is running. The method supplies the stages, and this file
// does everything around them.
//
// A *restart* is the start of a system, or a discontinuity such as an event or a dose, where nothing is
// assumed about the steps before. An *observer* turns the trajectory into results, such as rows or summaries.
// docs/architecture.md explains the other words, and the parts of the driver.
#pragma once

#include "kernels/driver/advance.hpp"
#include "kernels/driver/constraints.hpp"
#include "kernels/driver/failure.hpp"
#include "kernels/driver/restart.hpp"
#include "kernels/driver/singularity.hpp"
#include "kernels/driver/transfer.hpp"

namespace stiffsweep::kernel {

/// A Method has the following members. kernels/engines/in_place.hpp explains the engine that it works with.
///
///     take_step(engine)       Sets the attempt's y_new and error, or marks the attempt as failed.
///     interpolate(...)        Computes the state at the share theta of the step.
///     interpolate_slope(...)  Computes its slope. This is called only if the interpolant is tested.
///     accept(context, lanes)  Keeps what the next step needs, on the lanes whose step was accepted.
///     remembers               Says whether the method keeps values of its own between attempts.
///
/// Unless the method remembers, an integrator holds nothing that the next attempt needs. All of that is in
/// the Record (record.hpp), which is what the driver keeps of each system.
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

  /// All work that changes anything is wrapped in engine.compute(). The engine of `cuda-batched` leaves the
  /// attempt at each linear solve, and skips the finished pieces when it enters again.
  template <class Engine>
  SS_INLINE void attempt_step(Engine& engine, Record<P>& record, OptionalGuards<P>& guards,
                              const Batch& batch) {
    engine.compute([&] {
      // This lets a stalled system leap over a point where f is infinite or undefined (singularity.hpp). It
      // is not the guard in guards/singular_points.hpp, which reviews a step afterwards.
      if (P::may_be_singular) pass_singular_points(record, batch.settings);
      attempt.t = record.time(batch.settings);
    });
    if (constraints) solve_constraints(engine, record, guards, batch);
    engine.compute([&] { begin(record, engine.context, guards, batch); });
    method.take_step(engine);
    if (P::plan().tests_interpolant)
      test_interpolant<P>(engine, method, reads_interpolant(record, engine.context));
    engine.compute([&] { conclude(record, engine.context, guards, batch); });
  }

 private:
  /// Makes the algebraic states of the restarting systems consistent. If the equations have several
  /// solutions, a jump is crossed by continuation, in small *strides* (guards/branch.hpp). The system then
  /// makes one stride in each attempt, and takes no step until it has arrived.
  template <class Engine>
  SS_INLINE void solve_constraints(Engine& engine, Record<P>& record, OptionalGuards<P>& guards,
                                   const Batch& batch) {
    const Mask lanes = record.running && record.restart;
    if (P::branch_conditions > 0)
      engine.compute([&] { guards->branch->set_out(lanes, record.y, record.system); });
    constraints->solve(engine, lanes, record.y);
    engine.compute([&] {
      if (P::branch_conditions > 0 && any(lanes)) {
        const Mask is_lost =
            guards->branch->follow(lanes, attempt.failed, attempt.t, record.y, record.system);
        raise_doubt(is_lost, record.id, Doubt::branch, batch);
        attempt.failed = attempt.failed && !guards->branch->is_under_way();
      }
      record.end(attempt.failed, Status::newton_failed);
    });
  }

  /// Decides which lanes take a step, and how long it is.
  SS_INLINE void begin(Record<P>& record, const Context<P>& here, OptionalGuards<P>& guards,
                       const Batch& batch) {
    attempt.restarted = record.restart && record.running;
    if (P::branch_conditions > 0) attempt.restarted = attempt.restarted && !guards->branch->is_under_way();
    if (SS_RARELY(any(attempt.restarted))) restart(record, guards, here, batch);
    attempt.active = record.running && !record.restart;
    if (P::has_tangent) record.observers.lyapunov->rescale(attempt.active, record.y, record.system);
    assign(attempt.y, record.y);
    attempt.failed = false;
    plan_step(record, batch.settings);
    if (P::bounds_steps) shorten_until_resolved(record, here);
  }

  SS_INLINE void plan_step(const Record<P>& record, const Settings& settings) {
    step = record.clock.plan(record.end_of_room(settings), settings);
    attempt.h = Real(settings.direction.as<Scalar>()) * step.length;
  }

  /// Halves the step until it cannot pass over a pulse, or over two roots of a function of time.
  SS_SHARED void shorten_until_resolved(Record<P>& record, const Context<P>& here) {
    attempt.weigh_by(attempt.y, here.settings);
    // A solve that checks another one has a step_share below 1. It tests a longer step than it takes, so that
    // this limit shortens its steps too.
    const Real stretch = 1 / here.settings.step_share.template as<Scalar>();
    Mask lanes = attempt.active;
    for (int halving = 0; halving < most_halvings; ++halving) {
      lanes = lanes && step.length > finest_span(record.clock.now) &&
              Guards<P>::is_too_long(here, attempt.h * stretch);
      if (!any(lanes)) return;
      record.clock.limit(lanes, step.length * Real(0.5));
      plan_step(record, here.settings);
    }
  }

  /// Lets the guards review the step, which they may reject. Returns their bound on the length of the next
  /// step.
  SS_INLINE Real consult_guards(const Record<P>& record, const Context<P>& here, OptionalGuards<P>& guards,
                                const Batch& batch) {
    // The lambda copies `here`. With a longer chain of references, GCC would keep a small model's integrator
    // in memory.
    const auto interpolate = [this, here](Mask lanes, Real theta, Vector& y) {
      method.interpolate(here, lanes, theta, y, Reader::anyone);
      Nonnegative<P>::clamp(y);
    };
    return guards->review(here, interpolate, record.id, batch);
  }

  /// Returns the lanes on which the search for roots, or an observer, will read the interpolant of this step.
  SS_INLINE Mask reads_interpolant(Record<P>& record, const Context<P>& here) {
    Mask reads = bool{P::can_cross};
    if (P::can_cross && !P::roots_read_states) {
      const Path<P, Method> path{method, here, step.origin, step.from, step.to};
      reads = record.discontinuities->scan(attempt.passes(), record.system, step.from, step.to, path).found;
    } else if (P::can_cross && P::has_gentle_roots) {
      reads = record.discontinuities->nears_root(record.system, attempt);
    }
    record.observers.for_each(
        [&](const auto& observer) { reads = reads || observer.looks_before(step.latest_end()); });
    return reads;
  }

  /// Accepts or rejects the step, chooses the next, and ends the systems that are done or cannot go on.
  SS_INLINE void conclude(Record<P>& record, const Context<P>& here, OptionalGuards<P>& guards,
                          const Batch& batch) {
    Nonnegative<P>::enforce(attempt);
    const Mask changes_branch =
        P::branch_conditions > 0 ? Branch<P>::reject_change(here, record.id, batch) : Mask(false);
    const Real longest_step = guards ? consult_guards(record, here, guards, batch) : Real(infinity<Scalar>());
    const Mask accepted = judge(record.system);
    // A lane is *stuck* if its step was rejected and cannot be shortened. It may still be saved by a new
    // Jacobian or by a restart. Otherwise give_up() ends it.
    Mask stuck = record.clock.adapt(attempt, accepted) && attempt.active;
    if (P::plan().lazy_jacobian) stuck = stuck && !attempt.wants_jacobian;
    if (P::may_be_singular && SS_RARELY(step.may_be_fine)) {
      // Only a *fine* step, which hardly moves the clock, has an origin other than 0. If such a step is
      // rejected although it is no longer than smallest_step(), the system has *stalled*, and the next
      // attempt tries to leap.
      const Mask is_short = step.origin != Real(0) && step.length <= smallest_step(record.clock.now);
      *record.is_stalled = *record.is_stalled || (attempt.active && !accepted && is_short);
    }
    if (P::branch_conditions > 0) {
      // Near a point where two branches meet, the tolerance may be wider than the gap between them. A restart
      // puts the algebraic states back on their own branch.
      const Mask has_strayed = (changes_branch || stuck) && !attempt.restarted;
      record.restart = record.restart || has_strayed;
      stuck = stuck && !has_strayed;
    }
    if (guards) record.clock.limit(attempt.active, longest_step);
    if (record.call && P::plan().adaptive)
      stuck = !learn_for_next_call(record, accepted, longest_step) && stuck;

    advance(record, method, here, accepted, step, batch);
    // An accepted attempt is marked as failed only if advance() could not evaluate the interpolant.
    if (P::interpolant_can_fail) stuck = stuck || (accepted && attempt.failed);
    const Mask counts = P::may_be_singular ? attempt.active || *record.is_stalled : attempt.active;
    record.attempts_left = select(counts, record.attempts_left - Index(1), record.attempts_left);
    const Mask at_end = record.at_end(batch.settings);
    const Mask exhausted = record.attempts_left == Index(0) && !at_end;
    if (SS_RARELY(any((stuck || exhausted) && record.running)))
      give_up(record, attempt, stuck, exhausted, batch);
    // An event at the very end still fires, in one more restart.
    record.running = record.running && (record.restart || !at_end);
  }

  /// Notes the attempt, from which the cell of a Stepper learns the first step of its next call. Returns the
  /// cells that must start afresh, because the step size that they brought was far too long.
  SS_INLINE Mask learn_for_next_call(Record<P>& record, Mask accepted, Real longest_step) {
    WarmStart<Real>& warm_start = record.call->warm_start;
    warm_start.note_step(accepted, step.length, attempt.error, P::error_power, P::aim(), longest_step);
    const Mask is_refuted =
        warm_start.note_attempt(attempt.active, step.length, accepted, attempt.error, attempt.failed);
    record.clock.start_steps(is_refuted);
    record.restart = record.restart || is_refuted;
    return is_refuted;
  }

  /// Counts the outcome of the attempt, and returns the lanes whose step is accepted.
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
