// Chooses among peaks that are equally high. The reference back end uses this too.
#pragma once

#include "kernels/control/search.hpp"
#include "kernels/control/step_size.hpp"

namespace stiffsweep::kernel {

/// The peaks of a periodic solution differ only by the errors of the steps, so the time of the highest would
/// be noise. The time that is reported is that of the first peak within the tolerances of the highest.
///
/// This remembers the first two such peaks. Where more than two tie while they still rise, it may give a
/// later one than the first, but never one that is too low.
template <class Real>
struct TiedPeaks {
  using Mask = typename Lanes<Real>::Mask;
  using Scalar = typename Lanes<Real>::Scalar;

  Sample<Real> first, second;  ///< A value of minus infinity stands for none.
  Real lowest;  ///< It is the least value of the quantity so far, which gives its range and its size.

  SS_INLINE void start(Mask lanes) {
    put(lanes, first, none());
    put(lanes, second, none());
    lowest = select(lanes, Real(infinity<Scalar>()), lowest);
  }

  SS_INLINE void note(Mask lanes, const Array<Real, intervals + 1>& samples) {
    SS_UNROLL_ALWAYS
    for (int i = 0; i <= intervals; ++i)
      lowest = select(lanes && samples[i] < lowest && samples[i] > none().value, samples[i], lowest);
  }

  /// A piece that begins at the time `from` has risen above the `highest` point so far, to `value`.
  SS_INLINE void outdo(Mask lanes, Sample<Real> highest, Real from, Real value, Real rtol, Real atol) {
    // A point at the very start of the piece was no peak, but only on the way up.
    const Mask was_peak = lanes && from - highest.time > moment(from);
    put(was_peak && is_held(first) && !is_held(second), second, highest);
    put(was_peak && !is_held(first), first, highest);
    // A quantity must not tie with itself everywhere, as it would if it were tiny throughout, or a small
    // signal on a large offset.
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

  SS_INLINE Real time(Real of_highest) const { return select(is_held(first), first.time, of_highest); }

 private:
  static SS_INLINE Sample<Real> none() { return {Real(0), Real(-infinity<Scalar>())}; }
  static SS_INLINE Mask is_held(Sample<Real> peak) { return peak.value > none().value; }
  static SS_INLINE void put(Mask lanes, Sample<Real>& target, Sample<Real> peak) {
    target = {select(lanes, peak.time, target.time), select(lanes, peak.value, target.value)};
  }
};

}  // namespace stiffsweep::kernel
