// What an observer is, and what the driver shows to it.
//
// An observer turns a trajectory into results. It keeps its own sums in the system's record, changes no
// state, and has four members:
//
//     start(beginning, batch)    New systems have entered some lanes.
//     looks_before(clock)        Returns the lanes that need interpolated values before that time. The error
//                                of the interpolant is tested only where someone will read it.
//     observe(passage, batch)    A step was accepted.
//     finish(ending, batch)      Systems have ended, and it writes their results into the batch.
//
// observers.hpp lists the observers that there are.
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

/// The first point of new systems.
template <class P>
struct Beginning {
  SS_TYPES_OF(P);

  Mask lanes;
  Index id;  ///< the number of each system in its batch
  Real clock;
};

/// Returns the time at which the summaries of a system begin, which has set out at `start`.
template <class P, class Real>
SS_INLINE Real start_of_window(Real start, const Settings& settings) {
  const Real from = settings.summarize_from.as<typename Lanes<Real>::Scalar>();
  return P::has_subjects ? max(start, from) : from;
}

/// The span of time that is summarized. Its ends are on the clock.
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

/// The part of an accepted step that a system really travels. It runs from path.from to `to`, which lies
/// before the end of the step if a discontinuity came first. Its times are counted from path.origin.
template <class P, class Path>
struct Passage {
  SS_TYPES_OF(P);

  Mask lanes;
  Index id;
  Real to;
  Real rows_to;         ///< It lies a moment earlier at a restart, which the rows of that moment follow.
  Mask is_undisturbed;  ///< no restart follows now, and none is scheduled before the end
  const Path& path;     ///< the solution within the step; see kernels/driver/interpolant.hpp
};

/// The last point of the systems that have ended.
template <class P>
struct Ending {
  SS_TYPES_OF(P);

  Mask lanes;
  Index id;
  Mask is_complete;  ///< the system has not failed
  Mask is_at_end;    ///< It has covered its whole interval.
  Mask has_window;   ///< It has reached the window of the summaries.
  Real clock, t;
  const Vector& y;
  const System<P>& system;

  /// Stores a summary, or NaN if its system has failed or the value does not `exist`. Any other NaN is a
  /// doubt in the lanes where a number `is_due`.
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
