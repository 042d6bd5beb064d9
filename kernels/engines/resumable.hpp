// The engine of `cuda-batched`: it suspends an attempt at each solve, which the host hands to a library.
// in_place.hpp says what each member of an engine does.
//
// Device code has no coroutines. So each launch enters the attempt at its top, and skips all work until it
// meets the solve at which it was suspended. Solves are known by their place in the attempt: they are counted
// from the top, with the body of an iteration counted once.
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

/// What a system's engine keeps between launches.
struct Suspension {
  int solve;           ///< the number of the one that it waits for, from 1; 0 between attempts
  bool wants_factors;  ///< they are computed when a solve first needs them
};

template <class P>
class ResumableEngine {
 public:
  SS_TYPES_OF(P);

  /// `operand` is where the library finds the right-hand side and leaves the solution, and `singular` is its
  /// verdict on the latest matrix.
  SS_INLINE ResumableEngine(const Context<P>& context, Suspension& suspension, Real* operand,
                            const int& singular)
      : context(context),
        suspension_(suspension),
        operand_(operand),
        singular_(singular),
        awaited_(suspension.solve),
        working_(suspension.solve == 0) {
    suspension.solve = 0;
  }

  template <class Work>
  SS_INLINE void compute(const Work& work) {
    if (working_) work();
  }

  SS_INLINE void factor() {
    if (!working_ || !context.attempt.stale) return;
    suspension_.wants_factors = true;
    context.factored();
  }

  SS_INLINE void solve(Vector& x) {
    if (++solves_ == awaited_) {
      for (int i = 0; i < P::states; ++i) x[i] = operand_[i];
      context.attempt.singular = singular_ != 0;
      context.solved();
      awaited_ = 0;
      working_ = true;
    } else if (working_ && context.attempt.engaged) {
      for (int i = 0; i < P::states; ++i) operand_[i] = x[i];
      suspension_.solve = solves_;
      working_ = false;
    }
  }

  /// A body that does not apply is still walked through without work, so that its solves are counted.
  template <class Body>
  SS_INLINE void if_engaged(const Body& body) {
    const bool skipped = working_ && !context.attempt.engaged;
    working_ = working_ && !skipped;
    body();
    working_ = working_ || skipped;
  }

  template <class Body>
  SS_INLINE void iterate(const Body& body) {
    const int solves_before = solves_;
    do {
      solves_ = solves_before;
      if_engaged(body);
    } while (working_ && context.attempt.engaged);
  }

  template <class Body>
  SS_INLINE void for_each_stage(int first, int end, const Body& body) {
    SS_UNROLL_SMALL
    for (int stage = first; stage < end; ++stage) body(stage);
  }

  Context<P> context;

 private:
  Suspension& suspension_;
  Real* operand_;
  const int& singular_;
  int awaited_;
  int solves_ = 0;
  bool working_;
};

}  // namespace stiffsweep::kernel
