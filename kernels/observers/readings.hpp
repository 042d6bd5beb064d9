// Handles the *readings*, which are the results that are evaluated at one time, such as the misfit to the
// measurements and the derivatives of summaries. In the batch's results they follow the summaries.
#pragma once

#include "kernels/observers/observer.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Readings {
  SS_TYPES_OF(P);

  Array<Real, P::readings> values;

  /// Updates the readings that belong to the summary numbered `at_peak_of`, which has a new peak here.
  SS_INLINE void take(Mask lanes, int at_peak_of, const System<P>& system, Real t, const Vector& y) {
    Array<Real, P::readings> now;
    P::read(t, y.data, system.constants.data, now.data);
    SS_UNROLL_SMALL
    for (int k = 0; k < P::readings; ++k) {
      if (P::read_at_peak_of(k) == at_peak_of) values[k] = select(lanes, now[k], values[k]);
    }
  }

  /// Stores the readings that are taken at peaks if `of_peaks` is set, and otherwise those that are taken at
  /// the end. A NaN raises no doubt in a system that has stopped early, which has no misfit to later
  /// measurements, for example.
  SS_INLINE void store(bool of_peaks, const Ending<P>& end, const Batch& batch) const {
    SS_ROLLED
    for (int k = 0; k < P::readings; ++k) {
      const int time = P::read_at_peak_of(k);
      if ((time >= 0) != of_peaks || time == read_across_window) continue;
      end.store_summary(P::summaries + k, values[k], end.has_window || Mask(time == read_at_end),
                        end.is_at_end && Mask(!P::reading_is_optional(k)), batch);
    }
  }
};

/// This observer evaluates the readings that are taken at the end. The misfit is one of them: a jump at the
/// time of each measurement adds to a variable, which holds the whole sum at the end
/// (src/schedule/measuring.cpp).
template <class P>
struct FinalReadings {
  SS_TYPES_OF(P);

  SS_INLINE void start(const Beginning<P>& /*beginning*/, const Batch& /*batch*/) {}
  SS_INLINE Mask looks_before(Real /*clock*/) const { return false; }

  template <class Path>
  SS_INLINE void observe(const Passage<P, Path>& /*passage*/, const Batch& /*batch*/) {}

  SS_INLINE void finish(const Ending<P>& end, const Batch& batch) {
    Readings<P> readings;
    P::read(end.t, end.y.data, end.system.constants.data, readings.values.data);
    readings.store(/*of_peaks=*/false, end, batch);
  }
};

}  // namespace stiffsweep::kernel
