// This file estimates the modulus of a polynomial's roots in the right half-plane by Routh's test, without
// computing the roots. Unlike an iteration, the test takes the same operations in all lanes.
#pragma once

#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// A monic polynomial of a low degree n.
template <class Real, int n>
struct Polynomial {
  using Scalar = typename Lanes<Real>::Scalar;
  using Mask = typename Lanes<Real>::Mask;

  Array<Real, n + 1> c;  ///< c[k] is the coefficient of x^k.

  /// Returns the largest modulus among the roots in the right half-plane, or 0 if there is none. A single
  /// root is found within 15%, if it lies within a factor 7 of `near`. For several the result is an estimate:
  /// mostly within a factor 2, and more often too large than too small.
  SS_INLINE Real largest_unstable_root(Real near) const {
    const RouthVerdict verdict = routh();
    Real result = select(verdict.several, sqrt(verdict.squared_modulus), Real(0));
    if (const Mask single = verdict.some && !verdict.several; any(single))
      result = select(single, positive_root(near), result);
    return result;
  }

 private:
  struct RouthVerdict {
    // `some` holds if at least one root lies in the right half-plane, and `several` if at least two do.
    Mask some, several;
    Real squared_modulus;
  };

  /// Builds Routh's table, whose first column r changes sign once for each root in the right half-plane. The
  /// ratios of the entries of r make up a tridiagonal matrix whose eigenvalues are the roots (Schwarz's
  /// form). So the ratios next to a change of sign estimate the size of that root. An isolated root has a
  /// modulus of about |r(k-1) / r(k)|, and a pair has a squared modulus of about |r(k-2) / r(k)|.
  SS_INLINE RouthVerdict routh() const {
    Array<Real, n + 1> r = c;
    RouthVerdict verdict{.some = false, .several = false, .squared_modulus = 0};
    Real earlier_ratio = 0;
    SS_UNROLL_ALWAYS
    for (int k = n; k > 0; --k) {
      const Real elimination = r[k] * reciprocal(r[k - 1]), ratio = r[k - 1] * rough_reciprocal(r[k]);
      SS_UNROLL_ALWAYS
      for (int j = n; j > 0; --j) {
        if (j < k && (k - j) % 2 == 0) r[j] = fma(-elimination, r[j - 1], r[j]);
      }
      const Real alone = k == n ? ratio * ratio : min(ratio * ratio, abs(ratio * earlier_ratio));
      const Real paired = k > 1 ? abs(r[k - 2] * rough_reciprocal(r[k])) : Real(0);
      const Mask changes_sign = ratio < Real(0);
      verdict.several = verdict.several || (verdict.some && changes_sign);
      verdict.some = verdict.some || changes_sign;
      const Real largest = max(finite_or_zero(max(alone, paired)), verdict.squared_modulus);
      verdict.squared_modulus = select(changes_sign, largest, verdict.squared_modulus);
      earlier_ratio = ratio;
    }
    return verdict;
  }

  /// Returns the only root in the right half-plane, which must be real. It bisects the logarithm of the root,
  /// starting from the guess x.
  SS_INLINE Real positive_root(Real x) const {
    constexpr int bisections = 4;
    Scalar factor = 2.83;  // This is the square root of 8.
    SS_UNROLL_ALWAYS
    for (int bisection = 0; bisection < bisections; ++bisection, factor = sqrt(factor)) {
      Real value = 1;
      SS_UNROLL_ALWAYS
      for (int k = n - 1; k >= 0; --k) value = fma(value, x, c[k]);
      x = x * select(value < Real(0), Real(factor), Real(1 / factor));
    }
    return x;
  }
};

}  // namespace stiffsweep::kernel
