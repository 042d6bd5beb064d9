// Prepares a system for its first step, and for the first step after each discontinuity.
#pragma once

#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

/// A switch in time often joins two formulas that meet, as those for daylight do at dawn. This struct detects
/// such a switch, so that the steps can keep their size. Starting again from a short first step would take a
/// dozen more steps to grow back.
template <class P>
struct SmoothSwitch {
  SS_TYPES_OF(P);

  Vector y_before, slope_before;

  /// Records the state and the slope just before the switch.
  SS_INLINE void note(Mask lanes, const Context<P>& context, const Vector& y) {
    assign(y_before, y);
    context.system.rhs(lanes, context.attempt.t, y, slope_before);
  }

  /// Returns the lanes on which no state has jumped, and the slope has changed too little to matter in a step
  /// of this size. A new system is never among them, since its step size is infinite.
  SS_INLINE Mask is_unfelt(const Context<P>& context, const Vector& slope, Real step_size) const {
    Attempt<P>& attempt = context.attempt;
    attempt.weigh_by(attempt.y, context.settings);
    Mask result = true;
    SS_FOR_OWN(i, P::states)
      result = result && attempt.y[i] == y_before[i] &&
               abs(slope[i] - slope_before[i]) * attempt.weights[i] * step_size <= Real(1);
    return team_all(result);
  }
};

/// Makes the changes of the schedule in the lanes that have reached a stop, and returns those lanes.
template <class P, class Mask, class Real>
SS_INLINE Mask pass_stop(Record<P>& record, Mask lanes, Real t, const Batch& batch) {
  using Index = typename Record<P>::Index;
  lanes = lanes && record.schedule->is_due(record.clock.now);
  if (!any(lanes)) return lanes;
  if (P::has_subjects)
    record.observers.rows.precede_stop(lanes, record.schedule->place, record.id, record.system, t, record.y,
                                       batch);
  SlotValues<P>& slots = record.discontinuities->slots;
  record.schedule->pass(lanes, batch.settings, slots);
  P::hoist(slots.data, record.system.constants.data);
  Index& rapid_restarts = record.discontinuities->rapid_restarts;
  rapid_restarts = select(lanes, Index(0), rapid_restarts);
  return lanes;
}

template <class Mask>
struct Changes {
  Mask has_passed_stop, has_jumped;
};

/// Passes the stops at the present time, and fires the events that are due. With algebraic states, the
/// algebraic equations must be solved again after any change, so the remaining stops and events wait for the
/// next attempt.
template <class P, class Mask, class Real>
SS_INLINE Changes<Mask> make_jumps(Record<P>& record, Mask lanes, Real t, const Batch& batch) {
  const Settings& settings = batch.settings;
  const Real now = record.clock.now;
  // If the time of a restart moves with the parameters, a result at this very time may fall before it or
  // after it. Such a result has no derivative.
  const Mask is_observed = record.at_end(settings) || record.observers.rows.looks_before(now + moment(now));
  Changes<Mask> changes{.has_passed_stop = false, .has_jumped = false};
  do {
    const Mask at_stop = P::has_schedule ? pass_stop(record, lanes, t, batch) : Mask(false);
    if (P::plan().algebraic) lanes = lanes && !at_stop;
    const auto outcome = record.discontinuities->resolve(
        lanes, record.system, {record.start_of_run(settings), now, record.end_of_run(settings)}, t, record.y,
        record.id, batch);
    record.end(outcome.piled_up, Status::too_many_events);
    record.end(outcome.stopped, Status::stopped);
    if (P::copies > 1) raise_doubt(outcome.moves && is_observed, record.id, Doubt::derivative, batch);
    changes = {changes.has_passed_stop || at_stop, changes.has_jumped || outcome.changed};
    if (!P::has_subjects) break;
    if (P::plan().algebraic) lanes = lanes && !outcome.changed;
    *record.schedule->is_busy = *record.schedule->is_busy && !lanes;
    lanes = lanes && record.running && record.schedule->is_due(now);
  } while (any(lanes));
  return changes;
}

/// Fires the events that are due, and finds the slope and the step to go on with. Clears Record::restart on
/// the lanes that can now take a step.
template <class P>
SS_SHARED void restart(Record<P>& record, OptionalGuards<P>& guards, const Context<P>& context,
                       const Batch& batch) {
  SS_TYPES_OF(P);
  Attempt<P>& attempt = context.attempt;
  Mask lanes = attempt.restarted;
  // These lanes have passed a stop at which nothing jumped, so their steps keep their size.
  Mask at_knot = false;
  Optional<P::passes_smooth_switches, SmoothSwitch<P>> smooth_switch;
  if (smooth_switch) smooth_switch->note(lanes, context, record.y);
  if (P::hybrid && guards) {
    guards->before_restart(lanes, record.system, batch);
    assign(attempt.y, record.y);
  }
  if (P::hybrid) {
    const auto [has_passed_stop, has_jumped] = make_jumps(record, lanes, attempt.t, batch);
    if (guards) guards->history.jump(lanes, attempt.t, attempt.y, record.y, batch.settings);
    if (guards && guards->growth) guards->growth->note_jump(has_jumped);
    at_knot = has_passed_stop && !has_jumped;
    if (P::has_subjects) at_knot = at_knot && record.clock.now > record.interval->start;
    if (P::plan().algebraic) lanes = lanes && !has_passed_stop && !has_jumped;
  }
  assign(attempt.y, record.y);
  record.end(lanes && !is_finite(max_norm(attempt.y)), Status::not_finite);
  record.end(lanes && record.at_end(batch.settings), Status::ok);
  lanes = lanes && record.running;
  record.restart = record.restart && !lanes;
  if (P::branch_conditions > 0) guards->branch->release(lanes);

  if (P::plan().adaptive || P::carries_slope) {
    Vector slope;
    record.system.rhs(lanes, attempt.t, attempt.y, slope);
    const Mask has_no_slope = lanes && !is_finite(max_norm(slope));
    if (record.is_stalled) {
      // These lanes sit out this attempt, and try to leap before the next.
      *record.is_stalled = has_no_slope;
      record.restart = record.restart || has_no_slope;
    } else {
      record.end(has_no_slope, Status::not_finite);
    }
    SS_FOR_OWN_FROM(i, P::differential, P::states) slope[i] = 0;
    if (P::carries_slope) assign(lanes, *record.system.slope, slope);
    lanes = lanes && !at_knot;
    if (smooth_switch)
      lanes = lanes && !smooth_switch->is_unfelt(context, slope, record.clock.adaptive->step_size);
    if (P::plan().adaptive && (!P::hybrid || any(lanes))) {
      const Real now = record.clock.now;
      record.clock.adaptive->restart(context, lanes, now, record.end_of_run(batch.settings) - now, slope,
                                     record.call ? &record.call->warm_start : nullptr);
    }
  }
}

}  // namespace stiffsweep::kernel
