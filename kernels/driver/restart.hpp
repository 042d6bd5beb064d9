// Readies a system for its first step, and for the first after each discontinuity.
#pragma once

#include "kernels/driver/progress.hpp"

namespace stiffsweep::kernel {

/// Fires the events that are due, and finds the slope and the step to go on with. Clears Progress::restart on
/// the lanes that can now take a step.
template <class P>
SS_INLINE void restart(Progress<P>& progress, OptionalGuards<P>& guards, const Context<P>& context,
                       const Batch& batch) {
  SS_TYPES_OF(P);
  Attempt<P>& attempt = context.attempt;
  Mask lanes = attempt.restarted;
  Mask at_knot = false;  // and nothing has jumped, so the steps go on as they were
  if constexpr (HasSchedule<P>) {
    at_knot = lanes && progress.clock.now >= progress.stops.time;
    if (any(at_knot)) {
      auto& parameters = progress.discontinuities.parameters;
      progress.stops.pass(at_knot, batch.settings, parameters.data + P::parameters);
      P::hoist(parameters.data, progress.system.constants.data);
    }
    // A change calls for solving the constraints again, so these lanes sit out this attempt.
    if constexpr (P::plan().algebraic) lanes = lanes && !at_knot;
  }
  if constexpr (Progress<P>::hybrid) {
    const auto outcome = progress.discontinuities.resolve(lanes, progress.system, progress.clock.now,
                                                          attempt.t, progress.y, progress.rows.id, batch);
    progress.end(outcome.piled_up, Status::too_many_events);
    progress.end(outcome.stopped, Status::stopped);
    at_knot = at_knot && !outcome.changed;
    if constexpr (P::plan().algebraic) lanes = lanes && !outcome.changed;
  }
  assign(attempt.y, progress.y);
  progress.end(lanes && !is_finite(max_norm(attempt.y)), Status::not_finite);
  progress.end(lanes && progress.at_end(batch.settings), Status::ok);
  lanes = lanes && progress.running;
  progress.restart = progress.restart && !lanes;
  if constexpr (P::plan().guarded) guards.restart(attempt.restarted, progress.y, batch.settings);

  if constexpr (P::plan().adaptive || P::carries_slope) {
    Vector slope;
    progress.system.rhs(lanes, attempt.t, attempt.y, slope);
    progress.end(lanes && !is_finite(max_norm(slope)), Status::not_finite);
    SS_UNROLL_SMALL
    for (int i = P::differential; i < P::states; ++i) slope[i] = 0;
    if constexpr (P::carries_slope) assign(lanes, progress.system.slope, slope);
    if (!HasSchedule<P> || any(lanes && !at_knot)) progress.clock.restart(context, lanes && !at_knot, slope);
  }
}

}  // namespace stiffsweep::kernel
