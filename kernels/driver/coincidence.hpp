// Treats times that differ by a few rounding errors as one time.
//
// Two times count as one if they are at most a *moment* apart, as moment() defines it. The host has already
// merged such stops in the schedule. That leaves the times that only a system knows, which are those of its
// switches and events, where they lie beside a stop or an output time. For example, 3 * 0.8 exceeds 2.4 in
// floating point. Yet an event at 3 * 0.8 is meant to come before a result at 2.4.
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

  /// Returns how long before the restart at `clock` an output row may lie and still wait for that restart.
  /// Such a row shows the state after the restart. The result is a moment, or 0 on the lanes where no row
  /// waits.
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

  /// Returns the lanes on which a root function of time is exactly 0 at `clock`. A strict comparison such as
  /// t > 1 is still false at t = 1, and that is intended rather than an effect of rounding.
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
