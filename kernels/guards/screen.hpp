// Clears a small block of the Jacobian, on most steps, from the coefficients of its characteristic
// polynomial. Whatever these closed forms do not clear, kernels/guards/modes.hpp looks at.
#pragma once

#include "kernels/guards/polynomial.hpp"

namespace stiffsweep::kernel {

/// det(x I - h J) of a block of n states.
template <class Real, int n>
struct Screen {
  using Mask = typename Lanes<Real>::Mask;

  Array<Real, n> c;  ///< by ascending power, without the leading 1
  Real threshold;    ///< the least real part that counts as growth

  /// `coefficients` are those of J.
  SS_INLINE Screen(const Real* coefficients, Real h, Real least_growth) : threshold(least_growth) {
    Real power = h;
    SS_UNROLL_ALWAYS
    for (int k = n - 1; k >= 0; --k, power = power * h) c[k] = coefficients[k] * power;
    // Two undamped oscillators need the exact shift. Elsewhere it would cost more than it clears.
    if constexpr (n == 4) shift_by_threshold();
  }

  /// Whether nothing grows.
  SS_INLINE Mask is_stable() const {
    return has_at_most_one_unstable_root() && value_at(threshold) > Real(0);
  }

  /// Whether all that grows has a modulus below `limit`.
  SS_INLINE Mask is_resolved(Real limit) const {
    return (has_at_most_one_unstable_root() || has_only_small_unstable_pair(limit)) &&
           value_at(threshold + limit) > Real(0);
  }

  /// Expanding the determinant blurs a double root by the square root of the rounding error, times the
  /// largest root. This holds where that stays well below the limits on growth.
  SS_INLINE Mask has_sharp_roots() const {
    constexpr double largest_trace = sizeof(typename Lanes<Real>::Scalar) == 8 ? 1e5 : 10;
    return abs(c[n - 1]) < Real(largest_trace);
  }

  /// h |lambda| of the fastest growing mode, which is accurate near `limit`.
  SS_INLINE Real growth_rate(Real limit) const {
    Screen shifted = *this;
    if constexpr (n < 4) shifted.shift_by_threshold();
    Polynomial<Real, n> polynomial;
    SS_UNROLL_ALWAYS
    for (int k = 0; k <= n; ++k) polynomial.c[k] = k < n ? shifted.c[k] : Real(1);
    return polynomial.largest_unstable_root(limit);
  }

 private:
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

  /// Negative just if an odd number of real roots lie beyond x.
  SS_INLINE Real value_at(Real x) const {
    Real value = x + c[n - 1];
    SS_UNROLL_ALWAYS
    for (int k = n - 2; k >= 0; --k) value = fma(value, x, c[k]);
    return value;
  }

  /// All of Hurwitz's conditions but the last.
  SS_INLINE Mask has_at_most_one_unstable_root() const {
    if constexpr (n == 1) return true;
    if constexpr (n == 2) return fma(Real(2), threshold, c[1]) > Real(0);
    if constexpr (n == 3) return min(c[2], fma(c[2], c[1], -c[0])) > Real(0);
    if constexpr (n == 4) {
      const Real second = fma(c[3], c[2], -c[1]);
      return min(min(c[3], second), fma(c[1], second, -c[3] * c[3] * c[0])) > Real(0);
    }
  }

  /// Where the two smallest roots are far below the others, they are nearly those of c2 x^2 + c1 x + c0. They
  /// are then below the limit if |c1| < c2 limit and c0 < c2 limit^2. Adding a power of the limit to c2
  /// covers the case in which all roots are small. For n = 4, the other two must also be stable, or small.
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
