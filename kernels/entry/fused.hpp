// Pairs an integrator with its own linear algebra. A SIMD pack or a thread of the fused GPU kernel holds one
// such pair.
#pragma once

#include "kernels/driver/integrator.hpp"
#include "kernels/engines/in_place.hpp"

namespace stiffsweep::kernel {

template <class P>
using PivotedLu = typename IterationMatrix<P>::Reserve;

template <class P, class Method>
struct Fused {
  Integrator<P, Method> integrator;
  IterationMatrix<P> matrix;

  SS_INLINE void attempt(Record<P>& record, OptionalGuards<P>& guards, const Batch& batch) {
    InPlaceEngine<P> engine{integrator.context(record, batch), matrix};
    integrator.attempt_step(engine, record, guards, batch);
  }
};

/// Decides when idle lanes get new systems. A refill stalls all lanes for about half an attempt. So it is put
/// off, in the hope that more lanes finish, until the attempts wasted on idle lanes have cost as much as the
/// refill will.
template <int width>
struct RefillPolicy {
  int wasted = 0;

  SS_INLINE bool is_due(int idle) {
    wasted += idle;
    if (idle < width && wasted < width / 2 + 1) return false;
    wasted = 0;
    return true;
  }
};

}  // namespace stiffsweep::kernel
