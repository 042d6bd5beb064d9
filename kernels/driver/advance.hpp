// Moves a system along an accepted step, and shows the observers what it passes.
#pragma once

#include "kernels/driver/interpolant.hpp"

namespace stiffsweep::kernel {

/// A switch may lie exactly where f is 0/0. Returns the time of a crossing, a little later if f is not finite
/// there.
template <class P, class Method, class Mask, class Real>
SS_INLINE Real avoid_singular_point(Mask lanes, Real clock, const Path<P, Method>& path) {
  typename Record<P>::Vector y, f;
  const Real t = path(lanes, clock, y);
  path.context.system.rhs(lanes, t, y, f);
  const Real later = fma(Real(restart_delay<typename Lanes<Real>::Scalar>), path.to - path.from, clock);
  return select(lanes && !is_finite(max_norm(f)), min(later, path.to), clock);
}

/// Goes to the end of the step, or to its first discontinuity. There, and at a stop, the system is marked for
/// a restart.
template <class P, class Method>
SS_INLINE void advance(Record<P>& record, Method& method, const Context<P>& context,
                       typename Record<P>::Mask lanes, Step<typename P::Real> step, const Batch& batch) {
  SS_TYPES_OF(P);
  const Real from = record.clock.now;
  const Path<P, Method> path{method, context, from, step.end};
  Real reached = step.end;
  assign(lanes, record.y, context.attempt.y_new);
  if (P::can_cross) {
    const auto crossing = record.discontinuities->scan(lanes, record.system, from, step.end, path);
    record.clock.limit(lanes, crossing.longest_step);
    if (any(crossing.found)) {
      reached = crossing.time;
      if (P::singular_points > 0) reached = avoid_singular_point(crossing.found, reached, path);
      Vector at_crossing;
      path(crossing.found, reached, at_crossing);
      assign(crossing.found, record.y, at_crossing);
      record.restart = record.restart || crossing.found;
    }
  }
  if (record.schedule) record.restart = record.restart || (lanes && reached >= record.schedule->time);

  const Mask is_undisturbed = !record.restart && !record.has_stops_ahead(batch.settings);
  const Passage<P, Path<P, Method>> passage{lanes, record.id, reached, is_undisturbed, path};
  record.observers.for_each(
      [&](auto& observer) { record.end(observer.observe(passage, batch), Status::stopped); });
  method.accept(context, lanes);
  Nonnegative<P>::hold_at_zero(record.y, record.system);
  record.clock.advance(lanes, reached, step, batch.settings);
}

}  // namespace stiffsweep::kernel
