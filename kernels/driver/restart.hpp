// Readies a system for its first step, and for the first after each discontinuity.
#pragma once

#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

/// A switch in time often joins two formulas that meet, as the light does at dawn. The steps can then go on
/// as they were, where a first step would take a dozen more to grow back.
template <class P>
struct SmoothSwitch {
  SS_TYPES_OF(P);

  Vector y_before, slope_before;

  SS_INLINE void note(Mask lanes, const Context<P>& context, const Vector& y) {
    assign(y_before, y);
    context.system.rhs(lanes, context.attempt.t, y, slope_before);
  }

  /// Whether no state has jumped, and the slope by too little to matter in a step of this size. A new system
  /// has an infinite one.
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

/// Fires the events that are due, and finds the slope and the step to go on with. Clears Record::restart on
/// the lanes that can now take a step.
template <class P>
SS_SHARED void restart(Record<P>& record, OptionalGuards<P>& guards, const Context<P>& context,
                       const Batch& batch) {
  SS_TYPES_OF(P);
  Attempt<P>& attempt = context.attempt;
  Mask lanes = attempt.restarted;
  Mask at_knot = false;  // and nothing has jumped, so the steps go on as they were
  Optional<P::passes_smooth_switches, SmoothSwitch<P>> smooth_switch;
  if (smooth_switch) smooth_switch->note(lanes, context, record.y);
  if (P::hybrid && guards) {
    guards->before_restart(lanes, record.system, batch);
    assign(attempt.y, record.y);
  }
  if (P::has_schedule) {
    at_knot = lanes && record.clock.now >= record.schedule->time;
    if (any(at_knot)) {
      SlotValues<P>& slots = record.discontinuities->slots;
      record.schedule->pass(at_knot, batch.settings, slots);
      P::hoist(slots.data, record.system.constants.data);
      Index& rapid_restarts = record.discontinuities->rapid_restarts;
      rapid_restarts = select(at_knot, Index(0), rapid_restarts);
    }
    // A change calls for solving the constraints again, so these lanes sit out this attempt.
    if (P::plan().algebraic) lanes = lanes && !at_knot;
  }
  if (P::hybrid) {
    const auto outcome = record.discontinuities->resolve(lanes, record.system, record.clock.now,
                                                         record.end_of_run(batch.settings), attempt.t,
                                                         record.y, record.id, batch);
    record.end(outcome.piled_up, Status::too_many_events);
    record.end(outcome.stopped, Status::stopped);
    if (guards) guards->history.jump(lanes, attempt.t, attempt.y, record.y, batch.settings);
    if (guards && guards->growth) guards->growth->note_jump(outcome.changed);
    // A result at this very time lies before the restart or after it, as the parameters move.
    const Real now = record.clock.now;
    const Mask is_observed =
        record.at_end(batch.settings) || record.observers.rows.looks_before(now + moment(now));
    if (P::copies > 1) raise_doubt(outcome.moves && is_observed, record.id, Doubt::derivative, batch);
    at_knot = at_knot && !outcome.changed;
    if (P::plan().algebraic) lanes = lanes && !outcome.changed;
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
