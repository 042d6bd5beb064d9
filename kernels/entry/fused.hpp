// An integrator with its own linear algebra: what a SIMD pack or a GPU thread holds.
#pragma once

#include "kernels/driver/integrator.hpp"
#include "kernels/linear/fused_engine.hpp"

namespace stiffsweep::kernel {

template <class P>
using PivotedLu = DenseLu<typename P::Real, P::pivots ? P::states : 1>;

template <class P, class Method>
struct Fused {
  Integrator<P, Method> integrator;
  IterationMatrix<P> matrix;

  SS_INLINE void attempt(const Batch& batch) {
    Phases phases{integrator, batch};
    FusedEngine<P, Phases> engine{phases, matrix, integrator.context(batch)};
    attempt_step<typename Method::Schedule>(engine);
  }

 private:
  struct Phases {
    Integrator<P, Method>& integrator;
    const Batch& batch;

    template <Phase phase>
    SS_INLINE void run(const Context<P>& /*context*/, int stage) {
      integrator.template run<phase>(batch, stage);
    }
  };
};

/// A refill stalls all lanes for about half an attempt. So finished lanes wait for company, until their
/// waiting has cost as much as the refill will.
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
