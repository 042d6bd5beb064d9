// This file chooses which time to report for a maximum when several peaks are equally high. The reference
// back end uses it too.
#pragma once

#include "kernels/control/search.hpp"
#include "kernels/control/step_size.hpp"

namespace stiffsweep::kernel {

/// The peaks of a periodic solution differ only by the errors of the steps, so the time of the highest one
/// would be noise. The reported time is therefore that of the first peak that *ties* with the highest, which
/// means that it is within the tolerances of it.
///
/// Only the first two such peaks are remembered. If more than two tie while the peaks are still rising, the
/// result may be a later peak than the first, but never one that is too low.
template <class Real>
struct TiedPeaks {
  using Mask = typename Lanes<Real>::Mask;
  using Scalar = typename Lanes<Real>::Scalar;

  /// The two earliest peaks that tie with the highest point. A value of minus infinity stands for no peak.
  Sample<Real> first, second;
  /// The least value of the quantity so far. With the highest, it gives the quantity's range and size.
  Real lowest;

  SS_INLINE void start(Mask lanes) {
    put(lanes, first, none());
    put(lanes, second, none());
    lowest = select(lanes, Real(infinity<Scalar>()), lowest);
  }

  /// Updates `lowest` from the samples of a piece of a step.
  SS_INLINE void note(Mask lanes, const Array<Real, intervals + 1>& samples) {
    SS_UNROLL_ALWAYS
    for (int i = 0; i <= intervals; ++i)
      lowest = select(lanes && samples[i] < lowest && samples[i] > none().value, samples[i], lowest);
  }

  /// Notes that a piece, which begins at the time `from`, has risen to `value`, above the `highest` point so
  /// far. That point is remembered if it was a peak, and the peaks that no longer tie are dropped.
  SS_INLINE void outdo(Mask lanes, Sample<Real> highest, Real from, Real value, Real rtol, Real atol) {
    // If the old highest point lies at the very start of this piece, it was no peak, but only on the way up.
    const Mask was_peak = lanes && from - highest.time > moment(from);
    put(was_peak && is_held(first) && !is_held(second), second, highest);
    put(was_peak && !is_held(first), first, highest);
    // The width of a tie is limited by the quantity's size and range. Otherwise all its values would tie if
    // it were tiny throughout, or were a small signal on a large offset.
    constexpr float most_of_range = 0.01F;
    const Real width = fma(rtol, abs(value), min(atol, rtol * max(abs(value), abs(lowest))));
    const Real least = value - min(width, Real(most_of_range) * abs(value - lowest));
    SS_UNROLL_ALWAYS
    for (int held = 0; held < 2; ++held) {
      const Mask is_outdone = lanes && !(first.value >= least);
      put(is_outdone, first, second);
      put(is_outdone, second, none());
    }
  }

  /// Returns the time to report, given the time of the highest point.
  SS_INLINE Real time(Real of_highest) const { return select(is_held(first), first.time, of_highest); }

 private:
  static SS_INLINE Sample<Real> none() { return {Real(0), Real(-infinity<Scalar>())}; }
  static SS_INLINE Mask is_held(Sample<Real> peak) { return peak.value > none().value; }
  static SS_INLINE void put(Mask lanes, Sample<Real>& target, Sample<Real> peak) {
    target = {select(lanes, peak.time, target.time), select(lanes, peak.value, target.value)};
  }
};

}  // namespace stiffsweep::kernel
