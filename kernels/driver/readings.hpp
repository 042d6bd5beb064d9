// The results that are read at one time: the misfit to data, and the derivatives of summaries.
#pragma once

#include "kernels/system.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Readings {
  SS_TYPES_OF(P);
  static constexpr int at_end = -1;

  Array<Real, P::readings> values;

  /// Takes those that belong to a summary which has a new peak here, or to the end.
  SS_INLINE void take(Mask lanes, int at_peak_of, const System<P>& system, Real t, const Vector& y) {
    Array<Real, P::readings> now;
    P::read(t, y.data, system.constants.data, now.data);
    SS_UNROLL_SMALL
    for (int k = 0; k < P::readings; ++k) {
      if (P::read_at_peak_of(k) == at_peak_of) values[k] = select(lanes, now[k], values[k]);
    }
  }
};

}  // namespace stiffsweep::kernel
