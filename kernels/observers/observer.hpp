// What an observer is, and what the driver shows to it.
//
// An observer turns a trajectory into results. It keeps its own sums in the system's record, changes no
// state, and has four members:
//
//     start(lanes, settings)     A new system has entered these lanes.
//     looks_before(clock)        Returns the lanes that need interpolated values before that time. The error
//                                of the interpolant is tested only where someone will read it.
//     observe(passage, batch)    A step was accepted.
//     finish(ending, batch)      Systems have ended, and it writes their results into the batch.
//
// observers.hpp lists the observers that there are.
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

/// The part of an accepted step that a system really travels. It runs from path.from to `to`, which lies
/// before the end of the step if a discontinuity came first. Its times are counted from path.origin.
template <class P, class Path>
struct Passage {
  SS_TYPES_OF(P);

  Mask lanes;
  Index id;  ///< the number of each system in its batch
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
  Real clock, t;
  const Vector& y;
  const System<P>& system;

  /// A summary is NaN if its system failed, or stopped before the summaries began. So is a reading, such as
  /// the misfit, if the system stopped before the last datum. Any other NaN is a doubt, unless the value is
  /// optional.
  SS_INLINE void store_summary(int column, Real value, const Batch& batch, bool is_optional = false) const {
    const Mask counts =
        is_complete && (Mask(is_optional) || clock >= Real(batch.settings.summarize_from.as<Scalar>()));
    const Mask is_due = Mask(column < P::summaries) || clock >= Real(batch.settings.end.as<Scalar>());
    const Mask is_number = value == value;  // NOLINT(misc-redundant-expression)
    if (!is_optional) raise_doubt(lanes && counts && is_due && !is_number, id, Doubt::not_a_number, batch);
    value = select(counts, with_plain_nan(value), Real(not_a_number<Scalar>()));
    double* const cells = batch.results.summaries + column * static_cast<long long>(batch.stride);
    for_each_lane(as_leader(lanes), [&](int lane) { cells[lane_of(id, lane)] = lane_of(value, lane); });
  }
};

}  // namespace stiffsweep::kernel
