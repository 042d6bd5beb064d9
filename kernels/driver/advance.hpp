// Moves a system along an accepted step, and records what it passes.
#pragma once

#include "kernels/driver/interpolant.hpp"

namespace stiffsweep::kernel {

/// Goes to the end of the step, or to its first discontinuity, where the system is marked for a restart.
template <class P, class Method>
SS_INLINE void advance(Progress<P>& progress, Method& method, const Context<P>& context,
                       typename Progress<P>::Mask lanes, Step<typename P::Real> step, const Batch& batch) {
  SS_TYPES_OF(P);
  const Real from = progress.clock.now;
  const Path<P, Method> path{method, context, from, step.end};
  Real reached = step.end;
  assign(lanes, progress.y, context.attempt.y_new);
  if constexpr (Progress<P>::hybrid) {
    const auto crossing = progress.discontinuities.scan(lanes, progress.system, from, step.end, path);
    progress.clock.limit(lanes, crossing.longest_step);
    if (any(crossing.found)) {
      reached = crossing.time;
      Vector at_crossing;
      path(crossing.found, reached, at_crossing);
      assign(crossing.found, progress.y, at_crossing);
      progress.restart = progress.restart || crossing.found;
    }
  }
  if constexpr (P::has_output_times) progress.rows.write_within(lanes, progress.system, reached, path, batch);
  if constexpr (P::summaries > 0) {
    progress.summaries.add(lanes, progress.system,
                           max(from, Real(batch.settings.summarize_from.as<Scalar>())), reached, path);
  }
  method.accept(context, lanes);
  Nonnegative<P>::hold_at_zero(progress.y, progress.system);
  progress.clock.advance(lanes, reached, step);
}

}  // namespace stiffsweep::kernel
