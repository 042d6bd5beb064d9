// What a system keeps from one attempt to the next.
#pragma once

#include "kernels/driver/clock.hpp"
#include "kernels/driver/discontinuities.hpp"
#include "kernels/driver/rows.hpp"
#include "kernels/driver/steady_state.hpp"
#include "kernels/driver/stops.hpp"
#include "kernels/driver/summaries.hpp"
#include "kernels/guards/guards.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Progress {
  SS_TYPES_OF(P);
  static constexpr bool hybrid = P::discrete > 0;  ///< it has switches, events or a schedule

  Vector y;
  System<P> system;
  Choose<P::plan().adaptive, AdaptiveClock<P>, FixedClock<P>> clock;
  Rows<P> rows;
  Index attempts_left, status;
  Mask occupied;  ///< holds a system whose results are not yet stored
  Mask running;
  Mask restart;  ///< is at the start, or at a discontinuity
  Stops<P> stops;
  Optional<hybrid, Discontinuities<P>> discontinuities;
  Optional<(P::summaries + P::readings > 0), Summaries<P>> summaries;
  Optional<P::plan().until_steady, SteadyWatch<P>> steady;

  static SS_INLINE Index code(Status value) { return Index(static_cast<int>(value)); }

  SS_INLINE Real time(const Settings& settings) const {
    return Real(settings.direction.as<Scalar>()) * clock.now;
  }
  SS_INLINE Mask at_end(const Settings& settings) const {
    return clock.now >= Real(settings.end.as<Scalar>());
  }

  /// The first cause given for a system's end stands.
  SS_INLINE void end(Mask lanes, Status cause) {
    status = select(lanes && running, code(cause), status);
    running = running && !lanes;
  }
};

}  // namespace stiffsweep::kernel
