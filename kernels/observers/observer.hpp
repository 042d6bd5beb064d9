// Explains what an observer is, and defines what the driver shows to it.
//
// An observer turns a trajectory into results. It keeps its own running values in the system's record, and
// changes none of the system's states. It has four member functions:
//
//     start(beginning, batch)    Is called when new systems have entered some lanes.
//     looks_before(clock)        Returns the lanes that need interpolated values before that time. The error
//                                of the interpolant is tested only where something will read it.
//     observe(passage, batch)    Is called when a step has been accepted.
//     finish(ending, batch)      Is called when systems have ended, and writes their results into the batch.
//
// observers.hpp lists all observers.
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

/// This describes the first point of the systems that have just been loaded.
template <class P>
struct Beginning {
  SS_TYPES_OF(P);

  Mask lanes;
  Index id;  ///< The number of each system in its batch.
  Real clock;
};

/// Returns the time at which the summaries begin, for a system whose run begins at `start`.
template <class P, class Real>
SS_INLINE Real start_of_window(Real start, const Settings& settings) {
  const Real from = settings.summarize_from.as<typename Lanes<Real>::Scalar>();
  return P::has_subjects ? max(start, from) : from;
}

/// The *window* is the span of time that the summaries cover. Its ends are times on the clock.
template <class P>
struct SummaryWindow {
  SS_TYPES_OF(P);

  Optional<P::has_subjects, Real> own_from;

  SS_INLINE void start(const Beginning<P>& beginning, const Settings& settings) {
    if (own_from)
      *own_from = select(beginning.lanes, start_of_window<P>(beginning.clock, settings), *own_from);
  }
  SS_INLINE Real from(const Settings& settings) const {
    return own_from ? *own_from : Real(settings.summarize_from.as<Scalar>());
  }
  static SS_INLINE Real to(const Settings& settings) { return settings.summarize_to.as<Scalar>(); }
};

/// A *passage* is the part of an accepted step that a system really travels. It runs from path.from to `to`,
/// which lies before the end of the step if a discontinuity came first. Its times are counted from
/// path.origin.
template <class P, class Path>
struct Passage {
  SS_TYPES_OF(P);

  Mask lanes;
  Index id;
  Real to;
  /// Output rows are written up to this time. At a restart it may lie a moment before `to`, so that the rows
  /// of that moment show the state after the restart.
  Real rows_to;
  Mask is_undisturbed;  ///< The lanes on which no restart follows now, and none is scheduled before the end.
  const Path& path;     ///< The solution within the step, as kernels/driver/interpolant.hpp defines it.
};

/// This describes the last point of the systems that have ended.
template <class P>
struct Ending {
  SS_TYPES_OF(P);

  Mask lanes;
  Index id;
  Mask is_complete;  ///< The lanes whose system has not failed.
  Mask is_at_end;    ///< The lanes whose system has covered its whole interval.
  Mask has_window;   ///< The lanes whose system has reached the window of the summaries.
  Real clock, t;
  const Vector& y;
  const System<P>& system;

  /// Stores the value of a summary. It stores NaN instead if the system has failed, or on the lanes outside
  /// `exists`. If the value itself is NaN on a lane where a number `is_due`, it raises a doubt.
  SS_INLINE void store_summary(int column, Real value, Mask exists, Mask is_due, const Batch& batch) const {
    const Mask counts = is_complete && exists;
    const Mask is_number = value == value;  // NOLINT(misc-redundant-expression)
    raise_doubt(lanes && counts && is_due && !is_number, id, Doubt::not_a_number, batch);
    value = select(counts, with_plain_nan(value), Real(not_a_number<Scalar>()));
    double* const cells = batch.results.summaries + column * static_cast<long long>(batch.stride);
    for_each_lane(as_leader(lanes), [&](int lane) { cells[lane_of(id, lane)] = lane_of(value, lane); });
  }
};

}  // namespace stiffsweep::kernel
