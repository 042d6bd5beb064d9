// The record of a system: all that it keeps from one attempt to the next.
#pragma once

#include "kernels/driver/clock.hpp"
#include "kernels/driver/discontinuities.hpp"
#include "kernels/driver/schedule.hpp"
#include "kernels/guards/guards.hpp"
#include "kernels/observers/observers.hpp"

namespace stiffsweep::kernel {

/// With a pack for its lane type, it holds one system in each lane. transfer.hpp fills and empties lanes.
template <class P>
struct Record {
  SS_TYPES_OF(P);

  Vector y;
  System<P> system;
  Clock<P> clock;
  Index id;  ///< the number of the system in its batch
  Index attempts_left, status;
  Mask occupied;  ///< holds a system whose results are not yet stored
  Mask running;
  Mask restart;  ///< is at the start, or at a discontinuity
  /// The last restart found no finite slope, or a step that hardly moves the clock was rejected.
  Optional<P::may_be_singular, Mask> is_stalled;
  /// This holds the typed slots. Without switches, events and a schedule they never change, so that the
  /// system's constants are all that is kept of them.
  Optional<P::hybrid, Discontinuities<P>> discontinuities;
  Optional<P::has_schedule, ScheduleCursor<P>> schedule;
  Observers<P> observers;

  /// What a cell of a Stepper has beyond other systems.
  struct Call {
    Real end;
    WarmStart<Real> warm_start;
  };
  Optional<P::has_cells, Call> call;

  /// A subject has this interval in the place of the run's.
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

  /// The next stop of the schedule, or the end, on the clock.
  SS_INLINE Real next_stop(const Settings& settings) const {
    const Real end = end_of_run(settings);
    return schedule ? min(schedule->time, end) : end;
  }
  /// The time that the next step may not pass.
  SS_INLINE Real end_of_room(const Settings& settings) const {
    const Real stop = next_stop(settings);
    const Scalar share = settings.step_share.as<Scalar>();
    if (!schedule || share == 1) return stop;
    return end_of_piece(clock.now, stop, Real(share) * (stop - schedule->previous_time));
  }
  SS_INLINE Mask has_stops_ahead(const Settings& settings) const {
    return schedule ? schedule->time <= end_of_run(settings) : Mask(false);
  }

  /// The first cause given for a system's end stands.
  SS_INLINE void end(Mask lanes, Status cause) {
    status = select(lanes && running, code(cause), status);
    running = running && !lanes;
  }
};

}  // namespace stiffsweep::kernel
