// Moves a system along an accepted step, and shows the observers what it passes.
#pragma once

#include "kernels/driver/coincidence.hpp"
#include "kernels/driver/interpolant.hpp"

namespace stiffsweep::kernel {

/// Returns the time at which to restart after a crossing at `clock`. A switch may lie exactly where f is 0/0,
/// so the time is moved a little later if f is not finite there.
template <class P, class Method, class Mask, class Real>
SS_INLINE Real avoid_singular_point(Mask lanes, Real clock, const Path<P, Method>& path) {
  typename Record<P>::Vector y, f;
  const Real t = path(lanes, clock, y);
  path.context.system.rhs(lanes, t, y, f);
  const Real later = fma(Real(restart_delay<typename Lanes<Real>::Scalar>), path.to - path.from, clock);
  return select(lanes && !is_finite(max_norm(f)), min(later, path.to), clock);
}

/// Moves the systems to the end of the step, or to the first discontinuity within it. A system that arrives
/// at a discontinuity or at a stop is marked for a restart.
template <class P, class Method>
SS_INLINE void advance(Record<P>& record, Method& method, const Context<P>& context,
                       typename Record<P>::Mask lanes, Step<typename P::Real> step, const Batch& batch) {
  SS_TYPES_OF(P);
  const Path<P, Method> path{method, context, step.origin, step.from, step.to};
  const Coincidence<P> coincidence{record, batch.settings};
  Real reached = step.to;  // This time is counted from the step's origin.
  // These lanes go a moment beyond their stop, to take in an event that belongs to the same time.
  Mask is_nudged = false;
  assign(lanes, record.y, context.attempt.y_new);
  if (P::can_cross) {
    const auto crossing = record.discontinuities->scan(lanes, record.system, step.from, step.to, path);
    record.clock.limit(lanes, crossing.longest_step * Real(batch.settings.step_share.as<Scalar>()));
    const Mask ends_at_stop = lanes && step.end() == record.next_stop(batch.settings);
    if (any(crossing.found)) {
      Index& crossings = record.discontinuities->crossings;
      crossings = select(crossing.found, crossings + Index(1), crossings);
      reached = crossing.time;
      if (P::singular_points > 0) reached = avoid_singular_point(crossing.found, reached, path);
      reached = select(ends_at_stop && step.to - reached <= moment(reached), step.to, reached);
      Vector at_crossing;
      path(crossing.found, reached, at_crossing);
      assign(crossing.found, record.y, at_crossing);
    }
    is_nudged = coincidence.is_about_to_cross(ends_at_stop && !crossing.found, step.end());
    record.restart = record.restart || crossing.found || is_nudged;
  }
  const Real clock = step.origin + reached;
  if (record.schedule) record.restart = record.restart || (lanes && clock >= record.schedule->time);

  const Passage<P, Path<P, Method>> passage{
      .lanes = lanes,
      .id = record.id,
      .to = reached,
      .rows_to = P::hybrid ? reached - coincidence.wait_of_rows(lanes && record.restart, clock) : reached,
      .is_undisturbed = !record.restart && !record.has_stops_ahead(batch.settings),
      .path = path};
  record.observers.for_each([&](auto& observer) { observer.observe(passage, batch); });
  if (auto& steady = record.observers.steady) {
    const Mask has_settled = lanes && steady->has_settled;
    record.end(has_settled, Status::stopped);
    if (record.observers.summaries && SS_RARELY(any(has_settled)))
      record.observers.summaries->rest(has_settled, passage, batch);
    if (P::plan().helps_settling) record.clock.limit(lanes, steady->longest_step);
  }
  method.accept(context, lanes);
  Nonnegative<P>::hold_at_zero(record.y, record.system);
  record.clock.advance(lanes, reached, step, batch.settings);
  if (P::can_cross) record.clock.now = select(is_nudged, clock + moment(clock), record.clock.now);
}

}  // namespace stiffsweep::kernel
