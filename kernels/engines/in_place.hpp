// Defines the engine of `cpu` and `cuda`, which runs an attempt straight through on the lanes of a pack or on
// a GPU thread.
//
// A method reaches its linear algebra only through an *engine*. So the same code of a method works with this
// engine and with the one in resumable.hpp, which leaves the attempt at each solve and enters it again later.
// To allow that, a method must follow two rules:
//
// 1. All code that changes anything is wrapped in compute(), so that an engine can skip it.
//
// 2. Any value that must outlast a solve is a member of the method. Only the operand of the solve may be a
// local variable.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/linear/iteration_matrix.hpp"

namespace stiffsweep::kernel {

template <class P>
struct InPlaceEngine {
  SS_TYPES_OF(P);

  Context<P> context;
  IterationMatrix<P>& matrix;

  /// Runs a piece of the method's own work.
  template <class Work>
  SS_INLINE void compute(const Work& work) {
    work();
  }

  /// Factors W from the attempt's Jacobian and shift, unless the old factors can be kept.
  SS_INLINE void factor() {
    Attempt<P>& attempt = context.attempt;
    // The factors of a team share their memory with other work, and so do not last until the next attempt.
    if (team_size == 1 && P::plan().lazy_jacobian && !any(attempt.stale)) return;
    // All lanes are factored. Those that are not stale get the same factors as before.
    attempt.singular = matrix.factor(attempt.jacobian, attempt.shift, attempt.active || attempt.engaged);
    if (team_size > 1) attempt.stale = attempt.stale || attempt.active;  // A team's work always counts.
    context.factored();
  }

  /// Replaces x by the solution z of W z = x. The result is valid only on the engaged lanes.
  SS_INLINE void solve(Vector& x) {
    if (P::copies > 1)
      context.attempt.couplings->solve(context.system.constants.data, x,
                                       [&](Components<Real> part) { matrix.real.solve(part); });
    else
      matrix.real.solve(x.data);
    context.solved();
  }

  /// Solves with the real matrix for x, and with the complex matrix for z.
  SS_INLINE void solve(Vector& x, Array<Complex<Real>, P::states>& z) {
    matrix.complex->solve(z.data);
    solve(x);
  }

  /// Runs `body` if any lane is engaged.
  template <class Body>
  SS_INLINE void if_engaged(const Body& body) {
    if (any(context.attempt.engaged)) body();
  }

  /// Repeats `body` until no lane is engaged any more. The body must not change the lanes that are not
  /// engaged.
  template <class Body>
  SS_INLINE void iterate(const Body& body) {
    do {
      body();
    } while (any(context.attempt.engaged));
  }

  /// Calls body(stage) for each stage from `first` on. If the number of stages is a constant, each stage gets
  /// its own copy of the body. The tableau's zeros then cost nothing, and the stages can stay in registers.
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
