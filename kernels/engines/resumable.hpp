// Defines the engine of `cuda-batched`, which suspends an attempt at each solve so that the host can pass the
// solves of all systems to a library. in_place.hpp says what each member of an engine does.
//
// Device code has no coroutines. So each launch enters the attempt at its top, and skips all work until it
// reaches the solve at which it was suspended. A solve is identified by its position in the attempt. The
// solves are counted from the top, and the body of an iteration is counted only once.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/linear/exact_zeros.hpp"

namespace stiffsweep::kernel {

/// A suspension is what a system's engine keeps between launches.
struct Suspension {
  int solve;           ///< The number of the awaited solve, counted from 1. It is 0 between attempts.
  bool wants_factors;  ///< The matrix must be factored anew, which happens when a solve first needs it.
};

/// With sensitivities, the library gets the copies of an operand one after another. This holds the whole
/// operand, and the number of the copy that the library has now.
template <class P>
struct CopiesUnderWay {
  Array<typename P::Real, P::states> operand;
  int copy;
};

/// This is what the engine remembers about the solve that the library is working on.
template <class P>
struct PendingSolve {
  Optional<further_copies<P>, CopiesUnderWay<P>> copies;
  /// These unknowns are exactly zero. The library pivots, and so would not keep them at zero.
  Array<bool, P::order> is_zero;
};

/// The engine and the library exchange data through these pointers. The library replaces the right-hand side
/// in `operand` by the solution, and sets `singular` if the latest matrix was singular.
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
  SS_INLINE ResumableEngine(const Context<P>& context, Suspension& suspension, PendingSolve<P>& pending,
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

  SS_INLINE void solve(Vector& x, bool with_complex = false) {
    if (++solves_ == awaited_) {
      awaited_ = 0;
      if (!receive(x)) return suspend();
      context.attempt.singular = *real_.singular != 0 || (P::has_complex_matrix && *complex_.singular != 0);
      context.solved();
      working_ = true;
    } else if (working_ && context.attempt.engaged) {
      if (P::copies > 1) *pending_.copies = {x, 0};
      hand_over(0, x.data, with_complex);
      suspend();
    }
  }

  SS_INLINE void solve(Vector& x, Array<Complex<Real>, P::states>& z) {
    Real *const re = complex_.operand, *const im = re + P::states;
    if (solves_ + 1 == awaited_) {
      for (int i = 0; i < P::states; ++i)
        z[i] = pending_.is_zero[i] ? Complex<Real>(0) : Complex<Real>(re[i], im[i]);
    } else if (working_ && context.attempt.engaged) {
      for (int i = 0; i < P::states; ++i) {
        re[i] = z[i].re;
        im[i] = z[i].im;
      }
    }
    solve(x, /*with_complex=*/true);
  }

  /// Runs `body` if the system is engaged. Otherwise it walks through the body without doing any work, so
  /// that the solves in it are still counted.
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

  /// Gives the library one copy of an operand.
  SS_INLINE void hand_over(int copy, const Real* all, bool with_complex = false) {
    bool has_zeros = false;
    SS_UNROLL_SMALL
    for (int i = 0; i < P::order; ++i) {
      const Real value = real_.operand[i] = all[place_of<P>(copy, i)];
      pending_.is_zero[i] =
          value == 0 && (!with_complex || (complex_.operand[i] == 0 && complex_.operand[P::order + i] == 0));
      has_zeros = has_zeros || pending_.is_zero[i];
    }
    if (!has_zeros) return;
    // The call gets a copy, so that the thread's state can stay in the registers.
    Array<bool, P::order> is_zero = pending_.is_zero;
    find_exact_zeros<P>(context.attempt.jacobian.data, is_zero);
    pending_.is_zero = is_zero;
  }

  SS_INLINE void take_back(int copy, Real* all) const {
    SS_UNROLL_SMALL
    for (int i = 0; i < P::order; ++i) all[place_of<P>(copy, i)] = pending_.is_zero[i] ? 0 : real_.operand[i];
  }

  /// Takes the library's solution, and returns true once x is complete. If a further copy remains to be
  /// solved, it hands that copy to the library and returns false.
  SS_INLINE bool receive(Vector& x) {
    if (P::copies > 1) {
      auto& [operand, copy] = *pending_.copies;
      take_back(copy, operand.data);
      if (copy == 0) context.attempt.couplings->add(context.system.constants.data, operand);
      if (++copy < P::copies) {
        hand_over(copy, operand.data);
        return false;
      }
      assign(x, operand);
    } else {
      take_back(0, x.data);
    }
    return true;
  }

  Suspension& suspension_;
  PendingSolve<P>& pending_;
  Exchange<Real> real_, complex_;
  int awaited_;     ///< The number of the solve at which to resume, or 0.
  int solves_ = 0;  ///< The number of solves that this walk through the attempt has met.
  bool working_;    ///< This is false while the engine skips the method's work.
};

}  // namespace stiffsweep::kernel
