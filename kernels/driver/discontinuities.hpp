// Finds where a step crosses a guard, brings the discrete variables up to date, and fires events.
// src/model/equations.hpp explains modes, levels and guards.
#pragma once

#include "kernels/driver/control.hpp"
#include "kernels/driver/search.hpp"
#include "kernels/system.hpp"

namespace stiffsweep::kernel {

SS_INLINE unsigned long long take_ticket(unsigned long long* counter) {
#ifdef __CUDACC__
  return atomicAdd(counter, 1ULL);
#else
  return __atomic_fetch_add(counter, 1, __ATOMIC_RELAXED);
#endif
}

template <class P>
struct Discontinuities {
  SS_TYPES_OF(P);
  using Parameters = Array<Real, P::parameters + P::discrete>;
  using Guards = Array<Real, P::guards + 1>;  ///< the margins, then whether anything is crossed

  struct Crossing {
    Mask found;
    Real time;          ///< the end of the step where none was found
    Real longest_step;  ///< that the guards allow next
  };

  struct Outcome {
    Mask changed, stopped, piled_up;
  };

  Parameters parameters;
  Real previous_stop;
  Index rapid_stops, stops;

  /// Events wait for resolve(), since algebraic states are only guesses so far.
  SS_INLINE void start(Mask lanes, const Parameters& given, System<P>& system, Real t, const Vector& y) {
    assign(lanes, parameters, given);
    previous_stop = select(lanes, Real(-infinity<Scalar>()), previous_stop);
    rapid_stops = select(lanes, Index(0), rapid_stops);
    stops = select(lanes, Index(0), stops);
    settle(lanes, system, t, y, P::modes);
  }

  /// `path(lanes, clock, y)` gives the state within the step, and returns t.
  template <class Path>
  SS_INLINE Crossing scan(Mask lanes, const System<P>& system, Real from, Real to, const Path& path) const {
    const auto evaluate = [&](Mask wanted, Real clock, Guards& guards) {
      Vector y;
      const Real t = path(wanted, clock, y);
      P::watch_guards(t, y.data, system.constants.data, guards.data);
      return guards[P::guards] != Real(0);
    };
    const Real spacing = (to - from) / Real(intervals);
    Guards older{}, before{}, after{}, sample;
    Real low = from, high = from;
    Mask clear = lanes, doubtful = false;
    SS_ROLLED
    for (int i = 0; i <= intervals && any(clear); ++i) {
      const Real clock = i == intervals ? to : fma(Real(Scalar(i)), spacing, from);
      const Mask crossed = evaluate(clear, clock, sample);
      // If a pair of crossings could hide before this sample, the step ends at the one before.
      if (i >= 3)
        doubtful =
            doubtful || (clear && !crossed && longest_step(older, before, after, spacing, true) < spacing);
      clear = clear && !doubtful;
      assign(clear, older, before);
      assign(clear, before, after);
      assign(clear, after, sample);
      low = select(clear, high, low);
      high = select(clear, clock, high);
      if (i > 0) clear = clear && !crossed;
    }

    const Mask bracketed = lanes && !clear && !doubtful;
    Crossing crossing{lanes && !clear, select(doubtful, high, to),
                      select(bracketed, to - from, longest_step(older, before, after, spacing, false))};
    if (!any(bracketed)) return crossing;

    // The largest margin among the guards that rose through zero has the earliest root.
    const auto leading = [&](const Guards& guards) {
      Real margin = -Format<Scalar>::huge;
      SS_UNROLL_SMALL
      for (int j = 0; j < P::guards; ++j)
        margin = select(after[j] >= Real(0) && after[j] > before[j], max(guards[j], margin), margin);
      return margin;
    };
    const Real resolution = spacing * Real(Format<Scalar>::epsilon);
    const Real time = locate<Real>(bracketed, {low, leading(before)}, {high, leading(after)}, resolution,
                                   [&](Mask wanted, Real clock) {
                                     const Mask crossed = evaluate(wanted, clock, sample);
                                     return Sighting<Real>{crossed, leading(sample)};
                                   });
    crossing.time = select(bracketed, time, crossing.time);
    return crossing;
  }

  /// Fires the events that are due, in the order of the model, and then those that they trigger.
  SS_INLINE Outcome resolve(Mask lanes, System<P>& system, Real clock, Real t, Vector& y, Index id,
                            const Batch& batch) {
    Outcome outcome{false, false, false};
    while (any(lanes)) {
      const Mask rapid = is_rapid(clock, previous_stop, Real(batch.settings.start.as<Scalar>()));
      rapid_stops = select(lanes, select(rapid, rapid_stops + Index(1), Index(0)), rapid_stops);
      stops = select(lanes, stops + Index(1), stops);
      previous_stop = select(lanes, clock, previous_stop);
      outcome.piled_up = outcome.piled_up || (lanes && rapid_stops > Index(most_rapid_stops + P::events));
      lanes = lanes && !outcome.piled_up;
      outcome.changed = settle(lanes, system, t, y, P::discrete) || outcome.changed;

      Array<Real, P::events> due;
      P::due(t, y.data, system.constants.data, due.data);
      Mask fired = false;
      SS_UNROLL_SMALL
      for (int event = 0; event < P::events; ++event) {
        const Mask firing = lanes && due[event] != Real(0);
        if (!any(firing)) continue;
        record(firing, event, t, y, id, batch.events);
        jump(firing, event, system, t, y);
        fired = fired || firing;
        if (P::event_stops(event) != 0) outcome.stopped = outcome.stopped || firing;
      }
      outcome.changed = outcome.changed || fired;
      lanes = fired && !outcome.stopped;
    }
    return outcome;
  }

 private:
  static SS_INLINE Real longest_step(const Guards& older, const Guards& old, const Guards& last, Real spacing,
                                     bool only_on_time) {
    Real longest = infinity<Scalar>();
    SS_UNROLL_SMALL
    for (int j = 0; j < P::guards; ++j) {
      const bool on_time = P::guard_on_time(j) != 0;
      if (on_time || !only_on_time)
        longest = min(guarded_step(older[j], old[j], last[j], spacing, on_time), longest);
    }
    return longest;
  }

  /// Updates the first `count` discrete variables, and returns the lanes on which a mode changed.
  SS_INLINE Mask settle(Mask lanes, System<P>& system, Real t, const Vector& y, int count) {
    Array<Real, P::discrete> settled;
    P::settle(t, y.data, system.constants.data, settled.data);
    Mask changed = false;
    SS_UNROLL_SMALL
    for (int j = 0; j < count; ++j) {
      Real& variable = parameters[P::parameters + j];
      if (j < P::modes) changed = changed || variable != settled[j];
      variable = select(lanes, settled[j], variable);
    }
    P::hoist(parameters.data, system.constants.data);
    return changed && lanes;
  }

  SS_INLINE void jump(Mask lanes, int event, System<P>& system, Real t, Vector& y) {
    Vector new_y = y;
    Parameters new_parameters = parameters;
    P::jump(event, t, y.data, system.constants.data, new_y.data, new_parameters.data);
    assign(lanes, y, new_y);
    assign(lanes, parameters, new_parameters);
    P::hoist(parameters.data, system.constants.data);
  }

  static SS_INLINE void record(Mask lanes, int event, Real t, const Vector& y, Index id,
                               const EventLog& log) {
    if (!log.rows) return;
    for_each_lane(lanes, [&](int lane) {
      const unsigned long long ticket = take_ticket(log.count);
      if (ticket >= log.capacity) return;
      double* row = log.rows + ticket * (3 + P::states);
      row[0] = static_cast<double>(lane_of(id, lane));
      row[1] = event;
      row[2] = lane_of(t, lane);
      SS_UNROLL_SMALL
      for (int i = 0; i < P::states; ++i) row[3 + i] = lane_of(y[i], lane);
    });
  }
};

}  // namespace stiffsweep::kernel
