// Treats times that differ by a few rounding errors as one time.
//
// The host has already merged the stops of the schedule. What is left are the times that only a system knows:
// those of its switches and events, beside a stop or an output time. 3 * 0.8 exceeds 2.4, and yet an event at
// the former is meant to come before a result at the latter.
#pragma once

#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Coincidence {
  SS_TYPES_OF(P);

  const Record<P>& record;
  const Settings& settings;

  /// Returns the lanes, among those at a stop, on which a root function of time is crossed a moment later.
  SS_INLINE Mask is_about_to_cross(Mask lanes, Real clock) const {
    if (!SS_RARELY(any(lanes))) return false;
    lanes = lanes && margins_at(clock + moment(clock))[P::roots] != Real(0);
    return any(lanes) ? lanes && !is_on_root(clock) : lanes;
  }

  /// Output rows that lie up to this long before the restart at `clock` wait for it, and so follow it.
  SS_INLINE Real wait_of_rows(Mask lanes, Real clock) const {
    lanes = lanes && record.observers.rows.looks_before(clock);
    if (P::can_cross && any(lanes)) lanes = lanes && !is_on_root(number_before(clock));
    return select(lanes, moment(clock), Real(0));
  }

 private:
  using Margins = typename Discontinuities<P>::Margins;

  SS_SHARED Margins margins_at(Real clock) const {
    Margins margins;
    const Real t = Real(settings.direction.as<Scalar>()) * clock;
    P::root_margins(t, record.y.data, record.system.constants.data, margins.data);
    return margins;
  }

  /// A strict comparison such as t > 1 is still false at t = 1, and rounding has no part in that.
  SS_INLINE Mask is_on_root(Real clock) const {
    const Margins margins = margins_at(clock);
    Mask result = false;
    SS_UNROLL_SMALL
    for (int j = 0; j < P::roots; ++j) {
      if (P::root_is_on_time_alone(j)) result = result || margins[j] == Real(0);
    }
    return result;
  }
};

}  // namespace stiffsweep::kernel
