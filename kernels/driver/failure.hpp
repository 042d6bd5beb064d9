// Renews a system's budget of attempts, or else chooses the status of a system that cannot go on.
#pragma once

#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

/// Gives a new budget of attempts to the systems that have covered at least Settings::renewing_span with
/// their last budget, and returns those lanes. Until a system ends, its t_reached holds the clock's reading
/// at its last renewal.
template <class P, class Mask>
SS_INLINE Mask renew_budget(Record<P>& record, Mask lanes, const Batch& batch) {
  using Real = typename P::Real;
  using Index = typename Record<P>::Index;
  const auto renewed_at = [&](int lane) -> double& {
    return batch.results.t_reached[lane_of(record.id, lane)];
  };
  const Real now = record.clock.now, span = batch.settings.renewing_span.as<typename Record<P>::Scalar>();
  lanes = lanes && now - from_leader(gather(as_leader(lanes), now, renewed_at)) >= span;
  for_each_lane(as_leader(lanes), [&](int lane) { renewed_at(lane) = lane_of(now, lane); });
  record.attempts_left = select(lanes, Index(batch.settings.max_steps), record.attempts_left);
  if (P::hybrid)
    record.discontinuities->crossings = select(lanes, Index(0), record.discontinuities->crossings);
  return lanes;
}

/// Ends the systems that are `stuck` on a step that cannot be shortened, and those that have `exhausted`
/// their attempts and get no new budget.
template <class P, class Mask>
SS_SHARED void give_up(Record<P>& record, const Attempt<P>& attempt, Mask stuck, Mask exhausted,
                       const Batch& batch) {
  const Settings& settings = batch.settings;
  exhausted = exhausted && !renew_budget(record, exhausted && record.running, batch);
  Mask finite = is_finite(max_norm(attempt.y_new));
  if (P::plan().adaptive) {
    finite = finite && (attempt.failed || is_finite(attempt.error));
  } else {
    // A fixed step also overflows when its matrix is singular or its iteration diverges. That is the model's
    // fault only if f is undefined even at the state that the step started from.
    typename Attempt<P>::Vector slope;
    record.system.rhs(/*lanes=*/false, attempt.t + attempt.h, attempt.y, slope);
    finite = finite || (attempt.failed && is_finite(max_norm(slope)));
  }
  record.end(stuck && !finite, Status::not_finite);
  record.end(stuck && attempt.failed, Status::newton_failed);
  record.end(stuck, Status::step_too_small);
  if (P::hybrid) {
    const typename Record<P>::Index blameless = most_blameless_crossings(settings.max_steps);
    record.end(exhausted && record.discontinuities->crossings > blameless, Status::too_many_events);
  }
  record.end(exhausted && is_creeping(abs(attempt.h), attempt.t), Status::step_too_small);
  record.end(exhausted, Status::max_steps);
}

}  // namespace stiffsweep::kernel
