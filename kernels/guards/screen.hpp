// This file decides from the characteristic polynomial of one small block of the Jacobian whether the block
// has growing modes, and how fast they are. It uses Hurwitz's conditions and other closed forms, which are
// cheap enough for every step. small_blocks.hpp applies them, and passes what they cannot settle to the
// search in modes.hpp.
#pragma once

#include "kernels/guards/polynomial.hpp"

namespace stiffsweep::kernel {

/// The polynomial det(x I - h J) of a block of n states. Its roots are the rates h lambda of the block's
/// modes.
template <class Real, int n>
struct Screen {
  using Mask = typename Lanes<Real>::Mask;

  Array<Real, n> c;  ///< c[k] is the coefficient of x^k. The leading 1 is not stored.
  Real threshold;    ///< A root counts as growing if its real part exceeds this.

  /// Takes the coefficients of det(x I - J), and scales them by the powers of h.
  SS_INLINE Screen(const Real* coefficients, Real h, Real least_growth) : threshold(least_growth) {
    Real power = h;
    SS_UNROLL_ALWAYS
    for (int k = n - 1; k >= 0; --k, power = power * h) c[k] = coefficients[k] * power;
    // A block of four states may hold two undamped oscillators, which pass the test only after an exact
    // shift. For smaller blocks, the shift would cost more than it saves.
    if constexpr (n == 4) shift_by_threshold();
  }

  /// Returns the lanes on which no mode grows.
  SS_INLINE Mask is_stable() const {
    return has_at_most_one_unstable_root() && value_at(threshold) > Real(0);
  }

  /// Returns the lanes on which each growing mode has a rate below `limit`.
  SS_INLINE Mask is_resolved(Real limit) const {
    return (has_at_most_one_unstable_root() || has_only_small_unstable_pair(limit)) &&
           value_at(threshold + limit) > Real(0);
  }

  /// Returns the lanes on which the roots are accurate enough to be compared with the limits on growth.
  /// Rounding the coefficients moves a double root by about the square root of the rounding error, times the
  /// largest root. The trace stands in for the largest root here.
  SS_INLINE Mask has_sharp_roots() const {
    constexpr double largest_trace = sizeof(typename Lanes<Real>::Scalar) == 8 ? 1e5 : 10;
    return abs(c[n - 1]) < Real(largest_trace);
  }

  /// Returns |h lambda| of the fastest growing mode. The estimate is accurate if it is near `limit`.
  SS_INLINE Real growth_rate(Real limit) const {
    Screen shifted = *this;
    if constexpr (n < 4) shifted.shift_by_threshold();
    Polynomial<Real, n> polynomial;
    SS_UNROLL_ALWAYS
    for (int k = 0; k <= n; ++k) polynomial.c[k] = k < n ? shifted.c[k] : Real(1);
    return polynomial.largest_unstable_root(limit);
  }

 private:
  /// Replaces p(x) by p(x + threshold), so that the growing roots are those in the right half-plane.
  SS_INLINE void shift_by_threshold() {
    SS_UNROLL_ALWAYS
    for (int pass = 0; pass < n; ++pass) {
      SS_UNROLL_ALWAYS
      for (int k = n - 1; k >= 0; --k) {
        if (k >= pass) c[k] = k == n - 1 ? c[k] + threshold : fma(threshold, c[k + 1], c[k]);
      }
    }
    threshold = 0;
  }

  /// Returns the polynomial's value, which is negative exactly if an odd number of real roots lie above x.
  SS_INLINE Real value_at(Real x) const {
    Real value = x + c[n - 1];
    SS_UNROLL_ALWAYS
    for (int k = n - 2; k >= 0; --k) value = fma(value, x, c[k]);
    return value;
  }

  /// Tests all of Hurwitz's conditions except the last, which is the sign of the constant term.
  SS_INLINE Mask has_at_most_one_unstable_root() const {
    if constexpr (n == 1) return true;
    if constexpr (n == 2) return fma(Real(2), threshold, c[1]) > Real(0);
    if constexpr (n == 3) return min(c[2], fma(c[2], c[1], -c[0])) > Real(0);
    if constexpr (n == 4) {
      const Real second = fma(c[3], c[2], -c[1]);
      return min(min(c[3], second), fma(c[1], second, -c[3] * c[3] * c[0])) > Real(0);
    }
  }

  /// Returns the lanes on which at most two roots may grow, and both have a modulus below `limit`.
  ///
  /// If the two smallest roots are far below the others, they are nearly the roots of c2 x^2 + c1 x + c0.
  /// They are then below the limit if |c1| < c2 limit and c0 < c2 limit^2. Adding a power of the limit to c2
  /// covers the case in which all roots are small. For n = 4, the other two roots must also be stable, or
  /// small.
  SS_INLINE Mask has_only_small_unstable_pair(Real limit) const {
    if constexpr (n == 1) {
      return false;
    } else if constexpr (n == 2) {
      return c[0] < limit * limit;
    } else {
      const Real leading = (c[2] + (n == 3 ? limit : limit * limit)) * limit;
      const Mask small = abs(c[1]) < leading && c[0] < leading * limit;
      if constexpr (n == 3) return small;
      if constexpr (n == 4) return small && (c[3] * c[2] > c[1] || (c[2] < limit * limit && c[3] > -limit));
    }
  }
};

}  // namespace stiffsweep::kernel
