// The engine of `cpu` and `cuda`: it runs an attempt straight through, on the lanes of a pack or a GPU
// thread.
//
// A method reaches its linear algebra only through an *engine*, so that one text serves this one and the
// batched one (resumable.hpp), which leaves the attempt at each solve and comes back later. That takes two
// rules. Whatever changes anything is wrapped in compute(). And what must outlast a solve is a member of the
// method, since only the solve's operand may be a local variable.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/linear/iteration_matrix.hpp"

namespace stiffsweep::kernel {

template <class P>
struct InPlaceEngine {
  SS_TYPES_OF(P);

  Context<P> context;
  IterationMatrix<P>& matrix;

  template <class Work>
  SS_INLINE void compute(const Work& work) {
    work();
  }

  /// Factors W from the attempt's Jacobian and shift, where they have changed.
  SS_INLINE void factor() {
    Attempt<P>& attempt = context.attempt;
    // The factors of a team share their memory with other work, and so do not last until the next attempt.
    if (team_size == 1 && P::plan().lazy_jacobian && !any(attempt.stale)) return;
    // Lanes that are not stale get the factors that they had.
    attempt.singular = matrix.factor(attempt.jacobian, attempt.shift, attempt.active || attempt.engaged);
    if (team_size > 1) attempt.stale = attempt.stale || attempt.active;  // This counts them all.
    context.factored();
  }

  /// Replaces x by the solution of W z = x. That is promised for the engaged lanes only.
  SS_INLINE void solve(Vector& x) {
    if (P::copies > 1)
      context.attempt.couplings->solve(context.system.constants.data, x,
                                       [&](Components<Real> part) { matrix.real.solve(part); });
    else
      matrix.real.solve(x.data);
    context.solved();
  }

  /// The same, and at once for z with the complex matrix.
  SS_INLINE void solve(Vector& x, Array<Complex<Real>, P::states>& z) {
    matrix.complex->solve(z.data);
    solve(x);
  }

  /// Runs `body` if any lane is engaged.
  template <class Body>
  SS_INLINE void if_engaged(const Body& body) {
    if (any(context.attempt.engaged)) body();
  }

  /// Repeats `body`, which must leave the other lanes alone, until it has released all that are engaged.
  template <class Body>
  SS_INLINE void iterate(const Body& body) {
    do {
      body();
    } while (any(context.attempt.engaged));
  }

  /// Calls body(stage) from the `first` stage on. Where their number is a constant, each stage gets its own
  /// copy of the body, so that the tableau's zeros cost nothing and the stages stay in registers.
  template <int stage = 0, class Body>
  SS_INLINE void for_each_stage(int first, const Body& body) {
    if constexpr (KnownAtRunTime<decltype(P::plan().stages)>) {
      for (int next = first; next < P::plan().stages; ++next) body(next);
    } else if constexpr (stage < P::plan().stages) {
      if (stage >= first) body(stage);
      for_each_stage<stage + 1>(first, body);
    }
  }
};

}  // namespace stiffsweep::kernel
