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

/// With sensitivities, the library gets the copies of an operand one after another.
template <class P>
struct CopiesUnderWay {
  Array<typename P::Real, P::states> operand;
  int copy;
};
template <class P>
using PendingCopies = Optional<further_copies<P>, CopiesUnderWay<P>>;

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
  SS_INLINE ResumableEngine(const Context<P>& context, Suspension& suspension, PendingCopies<P>& pending,
                            Exchange<Real> real, Exchange<Real> complex = {})
      : context(context),
        suspension_(suspension),
        pending_(pending),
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
      awaited_ = 0;
      if (!receive(x)) return suspend();
      context.attempt.singular = *real_.singular != 0 || (P::has_complex_matrix && *complex_.singular != 0);
      context.solved();
      working_ = true;
    } else if (working_ && context.attempt.engaged) {
      if (P::copies > 1) *pending_ = {x, 0};
      read_copy<P>(0, x.data, real_.operand);
      suspend();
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
  SS_INLINE void for_each_stage(int first, const Body& body) {
    SS_UNROLL_SMALL
    for (int stage = first; stage < P::plan().stages; ++stage) body(stage);
  }

  Context<P> context;

 private:
  SS_INLINE void suspend() {
    suspension_.solve = solves_;
    working_ = false;
  }

  /// Takes the library's solution. Returns false if it has handed over a further copy.
  SS_INLINE bool receive(Vector& x) {
    if (P::copies > 1) {
      Real* const all = pending_->operand.data;
      write_copy<P>(pending_->copy, real_.operand, all);
      if (pending_->copy == 0) context.attempt.couplings->add(context.system.constants.data, all);
      if (++pending_->copy < P::copies) {
        read_copy<P>(pending_->copy, all, real_.operand);
        return false;
      }
      assign(x, pending_->operand);
    } else {
      write_copy<P>(0, real_.operand, x.data);
    }
    return true;
  }

  Suspension& suspension_;
  PendingCopies<P>& pending_;
  Exchange<Real> real_, complex_;
  int awaited_;
  int solves_ = 0;
  bool working_;
};

}  // namespace stiffsweep::kernel
