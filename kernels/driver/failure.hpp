// Names the cause when a system cannot go on.
#pragma once

#include "kernels/driver/progress.hpp"

namespace stiffsweep::kernel {

/// Ends the systems that are `stuck` on a step that cannot be shortened, or have `exhausted` their attempts.
template <class P, class Mask>
SS_INLINE void give_up(Progress<P>& progress, const Attempt<P>& attempt, Mask stuck, Mask exhausted,
                       const Settings& settings) {
  Mask finite = is_finite(max_norm(attempt.y_new));
  if constexpr (P::plan().adaptive) {
    finite = finite && (attempt.failed || is_finite(attempt.error));
  } else {
    // A fixed step also overflows when its matrix is singular or its iteration diverges. That is the model's
    // fault only if f is undefined even at the state that the step started from.
    typename Attempt<P>::Vector slope;
    progress.system.rhs(/*lanes=*/false, attempt.t + attempt.h, attempt.y, slope);
    finite = finite || (attempt.failed && is_finite(max_norm(slope)));
  }
  progress.end(stuck && !finite, Status::not_finite);
  progress.end(stuck && attempt.failed, Status::newton_failed);
  progress.end(stuck, Status::step_too_small);
  if constexpr (Progress<P>::hybrid) {
    const typename Progress<P>::Index blameless = most_blameless_restarts(settings.max_steps);
    progress.end(exhausted && progress.discontinuities.restarts > blameless, Status::too_many_events);
  }
  progress.end(exhausted, Status::max_steps);
}

}  // namespace stiffsweep::kernel
