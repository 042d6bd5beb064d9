// This file chooses the *strides* in which the algebraic states follow a jump, so that they stay on the same
// solution of their equations. kernels/guards/branch.hpp explains the idea. The reference back end uses this
// file too.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// Returns the share of a Newton correction that may be applied, given a denominator before and after the
/// full correction. A correction that takes a denominator through 0 would lead to another solution, such as a
/// negative concentration. It is cut so that it stops short of the pole.
template <class Real>
SS_INLINE Real share_before_pole(Real before, Real after) {
  constexpr float share_of_distance = 0.9F;
  const Real ratio = after / before;
  return select(ratio <= Real(0), Real(share_of_distance) / (Real(1) - ratio), Real(1));
}

/// Walks from the values before a jump, at the position 0, to the values after it, at the position 1. The
/// first try goes all the way. The stride grows after a success, and shrinks after a failure.
template <class Real>
class Continuation {
 public:
  using Mask = typename Lanes<Real>::Mask;
  using Index = typename Lanes<Real>::Index;

  SS_INLINE void start(Mask lanes) {
    reached_ = select(lanes, Real(0), reached_);
    tried_ = select(lanes, Real(1), tried_);
    tries_left_ = select(lanes, Index(most_tries), tries_left_);
  }

  /// Interpolates a value to the position that is to be tried next.
  SS_INLINE Real between(Real before, Real after) const {
    return select(tried_ == Real(1) || before == after, after, fma(tried_, after - before, before));
  }

  /// Chooses the next position, given whether the last try `is_good`. Returns the lanes that have another try
  /// to make. When the tries are used up, or the stride is lost in rounding, a last try goes to the position
  /// 1 whatever its outcome.
  SS_INLINE Mask advance(Mask lanes, Mask is_good) {
    constexpr float after_success = 2, after_failure = 0.25F;
    lanes = lanes && tries_left_ > Index(0) && !(is_good && tried_ == Real(1));
    const Real stride = (tried_ - reached_) * select(is_good, Real(after_success), Real(after_failure));
    reached_ = select(lanes && is_good, tried_, reached_);
    const Mask is_stuck = tries_left_ == Index(1) || reached_ + stride == reached_;
    tries_left_ = select(lanes, select(is_stuck, Index(0), tries_left_ - Index(1)), tries_left_);
    tried_ = select(lanes, select(is_stuck, Real(1), min(reached_ + stride, Real(1))), tried_);
    return lanes;
  }

 private:
  static constexpr int most_tries = 200;

  Real reached_, tried_;  // The position of the last success, and that of the current try.
  Index tries_left_;
};

}  // namespace stiffsweep::kernel
