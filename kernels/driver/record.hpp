// Defines the record of a system, which is everything that the driver keeps of it from one attempt to the
// next.
#pragma once

#include "kernels/driver/clock.hpp"
#include "kernels/driver/discontinuities.hpp"
#include "kernels/driver/schedule.hpp"
#include "kernels/guards/guards.hpp"
#include "kernels/observers/observers.hpp"

namespace stiffsweep::kernel {

/// If the lane type is a pack, a record holds one system in each lane. transfer.hpp fills and empties the
/// lanes.
template <class P>
struct Record {
  SS_TYPES_OF(P);

  Vector y;
  System<P> system;
  Clock<P> clock;
  Index id;  ///< The number of the system in its batch.
  Index attempts_left, status;
  Mask occupied;  ///< The lanes that hold a system whose results are not yet stored.
  Mask running;   ///< The lanes whose system has not ended.
  Mask restart;   ///< The lanes whose system is at its start or at a discontinuity.
  /// The lanes on which the last restart found no finite slope, or on which a step was rejected although it
  /// hardly moves the clock.
  Optional<P::may_be_singular, Mask> is_stalled;
  /// This holds the system's slots. Without switches, events and a schedule the slots never change, so only
  /// the constants that were computed from them are kept.
  Optional<P::hybrid, Discontinuities<P>> discontinuities;
  Optional<P::has_schedule, ScheduleCursor<P>> schedule;
  Observers<P> observers;

  /// Only the cell of a Stepper has these values.
  struct Call {
    Real end;
    WarmStart<Real> warm_start;
  };
  Optional<P::has_cells, Call> call;

  /// A subject has an interval of its own, in place of the run's.
  struct Interval {
    Real start, end;
  };
  Optional<P::has_subjects, Interval> interval;

  static SS_INLINE Index code(Status value) { return Index(static_cast<int>(value)); }

  SS_INLINE Real time(const Settings& settings) const {
    return Real(settings.direction.as<Scalar>()) * clock.now;
  }
  SS_INLINE Real start_of_run(const Settings& settings) const {
    return interval ? interval->start : Real(settings.start.as<Scalar>());
  }
  SS_INLINE Real end_of_run(const Settings& settings) const {
    if (interval) return interval->end;
    return call ? call->end : Real(settings.end.as<Scalar>());
  }
  SS_INLINE Mask at_end(const Settings& settings) const { return clock.now >= end_of_run(settings); }

  /// Returns the time on the clock of the next stop of the schedule, or of the end if that comes first.
  SS_INLINE Real next_stop(const Settings& settings) const {
    const Real end = end_of_run(settings);
    return schedule ? min(schedule->time, end) : end;
  }
  /// Returns the time that the next step may not pass. That is the next stop, unless the pass shortens all
  /// steps and so takes the way to the stop in pieces.
  SS_INLINE Real end_of_room(const Settings& settings) const {
    const Real stop = next_stop(settings);
    const Scalar share = settings.step_share.as<Scalar>();
    if (!schedule || share == 1) return stop;
    return end_of_piece(clock.now, stop, Real(share) * (stop - schedule->previous_time));
  }
  SS_INLINE Mask has_stops_ahead(const Settings& settings) const {
    return schedule ? schedule->time <= end_of_run(settings) : Mask(false);
  }

  /// Ends the systems in the given lanes with this status. A system that has ended already keeps its first
  /// status.
  SS_INLINE void end(Mask lanes, Status cause) {
    status = select(lanes && running, code(cause), status);
    running = running && !lanes;
  }
};

}  // namespace stiffsweep::kernel
