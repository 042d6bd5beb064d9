// Moves a system along an accepted step, and records what it passes.
#pragma once

#include "kernels/driver/interpolant.hpp"

namespace stiffsweep::kernel {

/// A switch may lie exactly where f is 0/0. Returns the time of a crossing, a little later if f is not finite
/// there.
template <class P, class Method, class Mask, class Real>
SS_INLINE Real avoid_singular_point(Mask lanes, Real clock, const Path<P, Method>& path) {
  typename Progress<P>::Vector y, f;
  const Real t = path(lanes, clock, y);
  path.context.system.rhs(lanes, t, y, f);
  const Real later = fma(Real(restart_delay<typename Lanes<Real>::Scalar>), path.to - path.from, clock);
  return select(lanes && !is_finite(max_norm(f)), min(later, path.to), clock);
}

/// Goes to the end of the step, or to its first discontinuity. There, and at a stop, the system is marked for
/// a restart.
template <class P, class Method>
SS_INLINE void advance(Progress<P>& progress, Method& method, const Context<P>& context,
                       typename Progress<P>::Mask lanes, Step<typename P::Real> step, const Batch& batch) {
  SS_TYPES_OF(P);
  const Real from = progress.clock.now;
  const Path<P, Method> path{method, context, from, step.end};
  Real reached = step.end;
  assign(lanes, progress.y, context.attempt.y_new);
  if constexpr (CanCross<P>) {
    const auto crossing = progress.discontinuities.scan(lanes, progress.system, from, step.end, path);
    progress.clock.limit(lanes, crossing.longest_step);
    if (any(crossing.found)) {
      reached = crossing.time;
      if constexpr (P::plan().guarded) {
        if constexpr (P::singular_points > 0) reached = avoid_singular_point(crossing.found, reached, path);
      }
      Vector at_crossing;
      path(crossing.found, reached, at_crossing);
      assign(crossing.found, progress.y, at_crossing);
      progress.restart = progress.restart || crossing.found;
    }
  }
  if constexpr (P::has_output_times) progress.rows.write_within(lanes, progress.system, reached, path, batch);
  if constexpr (P::summaries > 0) {
    const Mask unresolved = progress.summaries.add(
        lanes, context, max(from, Real(batch.settings.summarize_from.as<Scalar>())), reached, path);
    raise_doubt(unresolved, progress.rows.id, Doubt::summary, batch);
  }
  method.accept(context, lanes);
  Nonnegative<P>::hold_at_zero(progress.y, progress.system);
  progress.clock.advance(lanes, reached, step, batch.settings);
  if constexpr (HasSchedule<P>)
    progress.restart = progress.restart || (lanes && reached >= progress.stops.time);
}

}  // namespace stiffsweep::kernel
