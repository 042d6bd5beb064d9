// Chooses the strides in which algebraic states follow a jump. The reference back end uses this too.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// A Newton correction that takes a denominator through 0 would lead to another branch, such as a negative
/// concentration. Returns the share of it that stops short of that, given the denominator before and after
/// it.
template <class Real>
SS_INLINE Real share_before_pole(Real before, Real after) {
  constexpr float share_of_distance = 0.9F;
  const Real ratio = after / before;
  return select(ratio <= Real(0), Real(share_of_distance) / (Real(1) - ratio), Real(1));
}

/// The way from the values before a jump to those after it runs from 0 to 1. The first try goes all the way.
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

  /// Returns a value at the point that is to be tried.
  SS_INLINE Real between(Real before, Real after) const {
    return select(tried_ == Real(1) || before == after, after, fma(tried_, after - before, before));
  }

  /// Chooses the next point, and returns the lanes that have one. When the tries are used up, the last one
  /// goes to the end, whatever comes of it.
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

  Real reached_, tried_;
  Index tries_left_;
};

}  // namespace stiffsweep::kernel
