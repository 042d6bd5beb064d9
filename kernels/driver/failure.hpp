// Names the cause when a system cannot go on.
#pragma once

#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

/// Ends the systems that are `stuck` on a step that cannot be shortened, or have `exhausted` their attempts.
template <class P, class Mask>
SS_SHARED void give_up(Record<P>& record, const Attempt<P>& attempt, Mask stuck, Mask exhausted,
                       const Settings& settings) {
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
    const typename Record<P>::Index blameless = most_blameless_restarts(settings.max_steps);
    record.end(exhausted && record.discontinuities->restarts > blameless, Status::too_many_events);
  }
  record.end(exhausted, Status::max_steps);
}

}  // namespace stiffsweep::kernel
