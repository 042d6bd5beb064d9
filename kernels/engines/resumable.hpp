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

/// Where a library finds a right-hand side and leaves the solution, and its verdict on the latest matrix.
template <class Real>
struct Exchange {
  Real* operand;
  const int* singular;
};

template <class P>
class ResumableEngine {
 public:
  SS_TYPES_OF(P);

  /// A complex system goes to the library as a real one of twice the order, with the real parts first.
  SS_INLINE ResumableEngine(const Context<P>& context, Suspension& suspension, Exchange<Real> real,
                            Exchange<Real> complex = {})
      : context(context),
        suspension_(suspension),
        real_(real),
        complex_(complex),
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
      for (int i = 0; i < P::states; ++i) x[i] = real_.operand[i];
      context.attempt.singular = *real_.singular != 0 || (P::has_complex_matrix && *complex_.singular != 0);
      context.solved();
      awaited_ = 0;
      working_ = true;
    } else if (working_ && context.attempt.engaged) {
      for (int i = 0; i < P::states; ++i) real_.operand[i] = x[i];
      suspension_.solve = solves_;
      working_ = false;
    }
  }

  SS_INLINE void solve(Vector& x, Array<Complex<Real>, P::states>& z) {
    Real *const re = complex_.operand, *const im = re + P::states;
    if (solves_ + 1 == awaited_) {
      for (int i = 0; i < P::states; ++i) z[i] = {re[i], im[i]};
    } else if (working_ && context.attempt.engaged) {
      for (int i = 0; i < P::states; ++i) {
        re[i] = z[i].re;
        im[i] = z[i].im;
      }
    }
    solve(x);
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
  Exchange<Real> real_, complex_;
  int awaited_;
  int solves_ = 0;
  bool working_;
};

}  // namespace stiffsweep::kernel
