// Finds where a step crosses a root, brings the modes and levels up to date, and fires events.
//
// During a step, each discontinuous operation is held at a fixed value, its *mode*, so that the method sees a
// smooth problem. A root function tells when a mode has become outdated or an event is due. Its value, the
// *margin*, is negative until then. After a step, scan() looks for the first root along the interpolant. The
// system restarts there, and resolve() makes the changes. src/model/equations.hpp defines modes, levels and
// root functions.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/control/root_spacing.hpp"
#include "kernels/driver/schedule.hpp"
#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

/// Increments the counter atomically, and returns its old value.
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
  /// These are the margins of the root functions, and then a value that is not 0 if any root is crossed.
  using Margins = Array<Real, P::roots + 1>;

  struct Crossing {
    Mask found;
    Real time;          ///< The time of the first crossing, or the end of the step if none was found.
    Real longest_step;  ///< The longest next step that the root functions allow.
  };

  struct Outcome {
    Mask changed, stopped, piled_up;
    Mask moves;  ///< The time of the restart depends on the parameters of the sensitivities.
  };

  /// These times of a system are on the clock.
  struct Times {
    Real start, now, end;
  };

  SlotValues<P> slots;
  Real previous_restart;
  /// The number of restarts in a row that have hardly moved the clock, since the last stop of the schedule.
  Index rapid_restarts;
  Index crossings;  ///< The number of steps that have ended at a root, within the present budget of attempts.

  /// Sets the slots and the modes of new systems. Events wait for resolve(), since the algebraic states are
  /// only guesses so far.
  SS_INLINE void start(Mask lanes, const SlotValues<P>& given, System<P>& system, Real t, const Vector& y) {
    assign(lanes, slots, given);
    previous_restart = select(lanes, Real(-infinity<Scalar>()), previous_restart);
    rapid_restarts = select(lanes, Index(0), rapid_restarts);
    crossings = select(lanes, Index(0), crossings);
    settle(lanes, system, t, y, Slot::mode);
  }

  /// Returns the lanes on which the attempt ends beyond a root, or would do so if it went a little further.
  SS_INLINE Mask nears_root(const System<P>& system, const Attempt<P>& attempt) const {
    constexpr float further = 0.25F;
    Margins before, after;
    P::root_margins(attempt.t, attempt.y.data, system.constants.data, before.data);
    P::root_margins(attempt.t + attempt.h, attempt.y_new.data, system.constants.data, after.data);
    Mask is_near = false;
    SS_UNROLL_SMALL
    for (int j = 0; j < P::roots; ++j)
      is_near = is_near || fma(Real(further), abs(after[j] - before[j]), max(before[j], after[j])) >= Real(0);
    return is_near;
  }

  /// Looks for the first root between `from` and `to`. It samples the margins at equal intervals, and then
  /// locates a root between the two samples that bracket it. `path(lanes, clock, y)` stores the state at a
  /// time within the step, and returns t.
  template <class Path>
  SS_SHARED Crossing scan(Mask lanes, const System<P>& system, Real from, Real to, const Path& path) const {
    // The ends of the step need no interpolation, and neither do functions of time alone.
    const auto evaluate = [&](Mask wanted, Real clock, Margins& margins, int number = 1) {
      Vector y;
      const Real t = !P::roots_read_states     ? path.time_at(clock)
                     : number % intervals == 0 ? path.at_either_end(number > 0, y, Reader::root_functions)
                                               : path(wanted, clock, y, Reader::root_functions);
      P::root_margins(t, y.data, system.constants.data, margins.data);
      return margins[P::roots] != Real(0);
    };
    const Real spacing = (to - from) / Real(intervals);
    Margins older, before, after, sample;
    fill(older, 0);
    fill(before, 0);
    fill(after, 0);
    Real low = from, high = from;
    Mask clear = lanes;  // These lanes have met no root so far.
    Mask cut_short = false;
    SS_ROLLED
    for (int i = 0; i <= intervals && any(clear); ++i) {
      const Real clock = i == intervals ? to : fma(Real(Scalar(i)), spacing, from);
      const Mask crossed = evaluate(clear, clock, sample, i);
      // If a pair of crossings could hide just before this sample, the step ends at the previous sample.
      if (i >= 3)
        cut_short =
            cut_short || (clear && !crossed &&
                          longest_step(older, before, after, spacing, Among::on_time_alone) < spacing);
      clear = clear && !cut_short;
      assign(clear, older, before);
      assign(clear, before, after);
      assign(clear, after, sample);
      low = select(clear, high, low);
      high = select(clear, clock, high);
      if (i > 0) clear = clear && !crossed;
      if (!P::plan().guarded || i < 2) continue;

      const HiddenCrossing<Real> hidden = look_between(clear, older, before, after, low, spacing, evaluate);
      if (!SS_RARELY(any(hidden.found))) continue;
      evaluate(hidden.found, hidden.time, sample);
      assign(hidden.found, before, older);
      assign(hidden.found, after, sample);
      low = select(hidden.found, max(low - spacing, from), low);
      high = select(hidden.found, hidden.time, high);
      clear = clear && !hidden.found;
    }

    const Mask bracketed = lanes && !clear && !cut_short;
    Crossing crossing{lanes && !clear, select(cut_short, high, to),
                      select(bracketed, to - from, longest_step(older, before, after, spacing, Among::all))};
    if (!any(bracketed)) return crossing;

    // Among the margins that rose through zero, the largest one has the earliest root.
    const auto leading = [&](const Margins& margins) {
      Real margin = -Format<Scalar>::huge;
      SS_UNROLL_SMALL
      for (int j = 0; j < P::roots; ++j)
        margin = select(after[j] >= Real(0) && after[j] > before[j], max(margins[j], margin), margin);
      return margin;
    };
    const Real resolution = spacing * Real(Format<Scalar>::epsilon);
    const Real time = locate<Real>(bracketed, {low, leading(before)}, {high, leading(after)}, resolution,
                                   [&](Mask wanted, Real clock) {
                                     const Mask crossed = evaluate(wanted, clock, sample);
                                     return RootSample<Real>{crossed, leading(sample)};
                                   });
    crossing.time = select(bracketed, time, crossing.time);
    return crossing;
  }

  /// Fires the events that are due, in the order of the model, and then the events that those trigger. With
  /// algebraic states, the triggered events wait for the next call, when the algebraic equations have been
  /// solved again.
  SS_SHARED Outcome resolve(Mask lanes, System<P>& system, Times times, Real t, Vector& y, Index id,
                            const Batch& batch) {
    Outcome outcome{.changed = false, .stopped = false, .piled_up = false, .moves = false};
    while (any(lanes)) {
      const Mask rapid = is_rapid(times.now, previous_restart, times.start, times.end);
      rapid_restarts = select(lanes, select(rapid, rapid_restarts + Index(1), Index(0)), rapid_restarts);
      previous_restart = select(lanes, times.now, previous_restart);
      outcome.piled_up =
          outcome.piled_up || (lanes && rapid_restarts > Index(most_rapid_restarts + P::events));
      lanes = lanes && !outcome.piled_up;
      outcome.changed = settle(lanes, system, t, y, Slot::level) || outcome.changed;

      Array<Real, P::events> due;
      P::due(t, y.data, system.constants.data, due.data);
      Mask fired = false;
      SS_UNROLL_SMALL
      for (int event = 0; event < P::events; ++event) {
        const Mask firing = lanes && due[event] != Real(0);
        if (!any(firing)) continue;
        const auto kind = static_cast<JumpKind>(P::event_kind(event));
        if (kind == JumpKind::event || kind == JumpKind::stop)
          write_to_log(firing, event, t, y, id, batch.events);
        jump(firing, event, system, t, y);
        if (P::has_schedule && kind == JumpKind::listed_dose) read_next_dose(firing, system, batch.settings);
        fired = fired || firing;
        if (kind != JumpKind::measurement) outcome.changed = outcome.changed || firing;
        if (kind == JumpKind::no_derivative) raise_doubt(firing, id, Doubt::derivative, batch);
        if (kind == JumpKind::moving) outcome.moves = outcome.moves || firing;
        if (kind == JumpKind::stop) outcome.stopped = outcome.stopped || firing;
        if (kind == JumpKind::overflow) outcome.piled_up = outcome.piled_up || firing;
      }
      if (P::plan().algebraic)
        return {outcome.changed || fired, outcome.stopped, outcome.piled_up, outcome.moves};
      lanes = fired && !outcome.stopped;
    }
    return outcome;
  }

 private:
  enum class Among { all, on_time_alone };

  /// Returns the longest next step that the last three samples of the margins allow.
  static SS_INLINE Real longest_step(const Margins& older, const Margins& old, const Margins& last,
                                     Real spacing, Among among) {
    Real longest = infinity<Scalar>();
    SS_UNROLL_SMALL
    for (int j = 0; j < P::roots; ++j) {
      const bool on_time = P::root_is_on_time_alone(j);
      if (!P::root_is_isolated(j) && (on_time || among == Among::all))
        longest = min(step_before_root(older[j], old[j], last[j], spacing, on_time), longest);
    }
    return longest;
  }

  /// Looks for a pair of crossings that hides between three samples around the time `centre`. It examines
  /// each root function that turns back near zero there, unless a guard has isolated its roots.
  template <class Evaluate>
  static SS_INLINE HiddenCrossing<Real> look_between(Mask lanes, const Margins& first, const Margins& second,
                                                     const Margins& third, Real centre, Real spacing,
                                                     const Evaluate& evaluate) {
    const auto is_suspect = [&](int j) {
      return P::root_is_isolated(j) ? Mask(false) : may_reach_zero<Real>({{first[j], second[j], third[j]}});
    };
    Mask has_suspect = false;
    SS_UNROLL_SMALL
    for (int j = 0; j < P::roots; ++j) has_suspect = has_suspect || is_suspect(j);
    lanes = lanes && has_suspect;
    if (!SS_RARELY(any(lanes))) return {.found = false, .time = centre};

    const auto highest = [&](const Margins& margins) {
      Real margin = -Format<Scalar>::huge;
      SS_UNROLL_SMALL
      for (int j = 0; j < P::roots; ++j) margin = select(is_suspect(j), max(margins[j], margin), margin);
      return margin;
    };
    return search_summit<Real>(lanes, centre, spacing, {{highest(first), highest(second), highest(third)}},
                               [&](Mask wanted, Real clock) {
                                 Margins sample;
                                 const Mask crossed = evaluate(wanted, clock, sample);
                                 return RootSample<Real>{crossed, highest(sample)};
                               });
  }

  /// Updates the modes, and also the levels if `last` is Slot::level. Returns the lanes on which a mode
  /// changed.
  SS_INLINE Mask settle(Mask lanes, System<P>& system, Real t, const Vector& y, Slot last) {
    // A model with only doses has no modes or levels.
    if (first_slot<P>(Slot::mode) == P::slots) return false;
    SlotValues<P> settled;
    P::settle(t, y.data, system.constants.data, settled.data);
    Mask changed = false;
    SS_FOR_OWN_FROM(j, first_slot<P>(Slot::mode), P::slots) {
      if (j >= end_of_slots<P>(last)) continue;
      if (j < end_of_slots<P>(Slot::mode)) changed = changed || slots[j] != settled[j];
      slots[j] = select(lanes, settled[j], slots[j]);
    }
    P::hoist(slots.data, system.constants.data);
    return team_any(changed) && lanes;
  }

  SS_INLINE void jump(Mask lanes, int event, System<P>& system, Real t, Vector& y) {
    Vector new_y = y;
    SlotValues<P> new_slots = slots;
    P::jump(event, t, y.data, system.constants.data, new_y.data, new_slots.data);
    assign(lanes, y, new_y);
    assign(lanes, slots, new_slots);
    P::hoist(slots.data, system.constants.data);
  }

  /// Reads the next dose of a list into the scheduled slots. It also resets the count of rapid restarts: a
  /// list is finite, so its doses cannot pile up, however many of them lie before the start.
  SS_SHARED void read_next_dose(Mask lanes, System<P>& system, const Settings& settings) {
    const Real request = slots[first_slot<P>(Slot::scheduled)];
    Index place = 0;
    for_each_lane(lanes, [&](int lane) { set_lane(place, lane, static_cast<int>(lane_of(request, lane))); });
    make_changes<P>(lanes, place, request, settings, slots);
    P::hoist(slots.data, system.constants.data);
    rapid_restarts = select(lanes, Index(0), rapid_restarts);
  }

  static SS_INLINE void write_to_log(Mask lanes, int event, Real t, const Vector& y, Index id,
                                     const EventLog& log) {
    if (!log.rows) return;
    for_each_lane(lanes, [&](int lane) {
      const unsigned long long ticket = from_leader(as_leader(true) ? take_ticket(log.count) : 0);
      if (ticket >= log.capacity) return;
      double* row = log.rows + ticket * (EventLog::leading_columns + P::states);
      if (as_leader(true)) {
        row[0] = static_cast<double>(lane_of(id, lane));
        row[1] = event;
        row[2] = lane_of(t, lane);
      }
      SS_FOR_OWN(i, P::states) row[EventLog::leading_columns + i] = with_plain_nan(lane_of(y[i], lane));
    });
  }
};

}  // namespace stiffsweep::kernel
