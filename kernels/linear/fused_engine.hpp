// Runs a schedule in place, on the lanes of one pack or one GPU thread.
#pragma once

#include "kernels/linear/iteration_matrix.hpp"

namespace stiffsweep::kernel {

template <class P, class Phases>
struct FusedEngine {
  Phases& phases;
  IterationMatrix<P>& matrix;
  Context<P> context;

  static constexpr Plan plan() { return P::plan(); }

  template <Phase phase>
  SS_INLINE void run(int stage = 0) {
    phases.template run<phase>(context, stage);
  }

  SS_INLINE void factor() {
    Attempt<P>& attempt = context.attempt;
    if (P::plan().lazy_jacobian && !any(attempt.stale)) return;
    // Lanes that are not stale get the factors that they had.
    attempt.singular = matrix.factor(attempt.jacobian, attempt.shift, attempt.active || attempt.engaged);
    context.factored();
  }

  SS_INLINE void solve() {
    matrix.solve(context.attempt.x);
    context.solved();
  }

  SS_INLINE bool engaged() const { return any(context.attempt.engaged); }
};

}  // namespace stiffsweep::kernel
