// The inputs of a formula about a span of time, as src/guards/guards.hpp lays them out.
#pragma once

#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

template <class Real, auto states, auto summaries = 0>
struct SpanInputs {
  Array<Real, 2 * states + 1 + summaries> values;

  SS_INLINE SpanInputs(const Array<Real, states>& y, Real length, const Array<Real, states>& of_states) {
    values[states] = length;
    SS_UNROLL_SMALL
    for (int i = 0; i < states; ++i) {
      values[i] = y[i];
      values[states + 1 + i] = of_states[i];
    }
  }

  SS_INLINE Real& of_summary(int j) { return values[2 * states + 1 + j]; }
};

}  // namespace stiffsweep::kernel
