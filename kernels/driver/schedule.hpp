// A system's place in the schedule: the table of the times, known in advance, at which an input bends, a dose
// is given or a datum is compared. Steps end exactly at these *stops*. Output times are no stops, since they
// are interpolated.
#pragma once

#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// Settings::schedule has the rows.
template <class P>
struct ScheduleCursor {
  SS_TYPES_OF(P);

  Index row;  ///< the next one
  Real time;  ///< the time of that row, on the clock
  Real previous_time;

  /// Rewinds the lanes, and loads the first row.
  SS_INLINE void start(Mask lanes, const Settings& settings, SlotValues<P>& slots) {
    row = select(lanes, Index(0), row);
    time = select(lanes, Real(settings.start.as<Scalar>()), time);
    pass(lanes, settings, slots);
  }

  /// Copies the next row into the scheduled slots, and moves on.
  SS_INLINE void pass(Mask lanes, const Settings& settings, SlotValues<P>& slots) {
    const int first = first_slot<P>(Slot::scheduled), count = end_of_slots<P>(Slot::scheduled) - first;
    const long long width = 1 + count;
    const auto cell = [&](int column, Real others) {
      return gather(lanes, others,
                    [&](int lane) { return settings.schedule[width * lane_of(row, lane) + column]; });
    };
    SS_UNROLL_SMALL
    for (int j = 0; j < count; ++j) slots[first + j] = cell(1 + j, slots[first + j]);
    row = select(lanes, row + Index(1), row);
    previous_time = select(lanes, time, previous_time);
    time = cell(0, time);
  }
};

}  // namespace stiffsweep::kernel
