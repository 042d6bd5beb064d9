// Keeps a system's place in the schedule. The schedule is the table of the times, known in advance, at which
// an input series has a knot, a dose is given, or a measurement is compared. Steps end exactly at these
// *stops*. Output times are not stops, since their values are interpolated.
#pragma once

#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// Makes the changes that begin at `place` in Settings::schedule, and moves `place` past them. Returns the
/// time of the next stop, which closes the list of changes, or `old_time` outside the given lanes.
///
/// The loop visits every scheduled slot, since indexing the slots by a number from the table would keep them
/// out of a GPU's registers.
template <class P, class Mask, class Index, class Real>
SS_INLINE Real make_changes(Mask lanes, Index& place, Real old_time, const Settings& settings,
                            SlotValues<P>& slots) {
  const int first = first_slot<P>(Slot::scheduled), count = end_of_slots<P>(Slot::scheduled) - first;
  const auto updated = [&](int number, Real old) {
    return gather(lanes, old, [&](int lane) -> double {
      const int at = lane_of(place, lane);
      if (settings.schedule[at] != number) return lane_of(old, lane);
      set_lane(place, lane, at + 2);
      return settings.schedule[at + 1];
    });
  };
  SS_UNROLL_ALONE
  for (int j = 0; j < count; ++j) set_component(slots, first + j, updated(j, slots[first + j]));
  return updated(count, old_time);
}

template <class P>
struct ScheduleCursor {
  SS_TYPES_OF(P);

  Index place;  ///< The changes of the next stop begin at this position in Settings::schedule.
  Real time;    ///< The time of the next stop, on the clock.
  Real previous_time;
  /// A subject may have several stops at one time. This marks the lanes that have not finished the jumps of
  /// one stop, and so may not pass the next stop yet.
  Optional<P::has_subjects, Mask> is_busy;

  /// Rewinds the lanes to their `first` change, and gives the slots their values at the start.
  SS_INLINE void start(Mask lanes, Index first, Real clock, const Settings& settings, SlotValues<P>& slots) {
    place = select(lanes, first, place);
    time = select(lanes, clock, time);
    pass(lanes, settings, slots);
  }

  SS_INLINE Mask is_due(Real clock) const { return is_busy ? clock >= time && !*is_busy : clock >= time; }

  /// Makes the changes of the next stop, and moves on.
  SS_INLINE void pass(Mask lanes, const Settings& settings, SlotValues<P>& slots) {
    previous_time = select(lanes, time, previous_time);
    time = make_changes<P>(lanes, place, time, settings, slots);
    if (is_busy) *is_busy = *is_busy || lanes;
  }
};

}  // namespace stiffsweep::kernel
