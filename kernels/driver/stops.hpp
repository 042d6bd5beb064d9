// The times, known in advance, at which a step must end exactly.
#pragma once

#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// The clocks plan each step toward next(), and never past it. Without a schedule, the end of the interval is
/// the only stop. Output times are none, since they are interpolated.
template <class P>
struct Stops {
  SS_TYPES_OF(P);

  SS_INLINE Real next(const Settings& settings) const { return settings.end.as<Scalar>(); }
  SS_INLINE Mask none_left(const Settings& /*settings*/) const { return true; }
};

/// A system's place in Settings::schedule.
template <HasSchedule P>
struct Stops<P> {
  SS_TYPES_OF(P);

  Index row;  ///< the next one
  Real time;  ///< of that row, on the clock

  SS_INLINE Real next(const Settings& settings) const { return min(time, Real(settings.end.as<Scalar>())); }
  SS_INLINE Mask none_left(const Settings& settings) const { return time > Real(settings.end.as<Scalar>()); }

  /// As pass(), for the first row.
  SS_INLINE void start(Mask lanes, const Settings& settings, Real* discrete) {
    row = select(lanes, Index(0), row);
    pass(lanes, settings, discrete);
  }

  /// Stores the next row among the discrete variables, and moves on.
  SS_INLINE void pass(Mask lanes, const Settings& settings, Real* discrete) {
    constexpr long long width = 1 + P::scheduled;
    const auto cell = [&](int column, Real others) {
      return gather(lanes, others,
                    [&](int lane) { return settings.schedule[width * lane_of(row, lane) + column]; });
    };
    Real* const scheduled = discrete + P::variables - P::scheduled;
    SS_UNROLL_SMALL
    for (int j = 0; j < P::scheduled; ++j) scheduled[j] = cell(1 + j, scheduled[j]);
    row = select(lanes, row + Index(1), row);
    time = cell(0, time);
  }
};

}  // namespace stiffsweep::kernel
