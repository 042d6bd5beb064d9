// A system's place in the schedule: the table of the times, known in advance, at which an input bends, a dose
// is given or a datum is compared. Steps end exactly at these *stops*. Output times are no stops, since they
// are interpolated.
#pragma once

#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// Settings::schedule has the changes of the slots.
template <class P>
struct ScheduleCursor {
  SS_TYPES_OF(P);

  Index place;  ///< The changes of the next stop begin here.
  Real time;    ///< The next stop has this time, on the clock.
  Real previous_time;

  /// Rewinds the lanes, and gives the slots their values at the start.
  SS_INLINE void start(Mask lanes, const Settings& settings, SlotValues<P>& slots) {
    place = select(lanes, Index(0), place);
    time = select(lanes, Real(settings.start.as<Scalar>()), time);
    pass(lanes, settings, slots);
  }

  /// Makes the changes of the next stop, and moves on. It visits every slot, since indexing by a number from
  /// the table would keep the slots out of a GPU's registers.
  SS_INLINE void pass(Mask lanes, const Settings& settings, SlotValues<P>& slots) {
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
    previous_time = select(lanes, time, previous_time);
    time = updated(count, time);
  }
};

}  // namespace stiffsweep::kernel
