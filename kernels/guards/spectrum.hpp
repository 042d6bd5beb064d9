// Finds the size of a matrix's eigenvalues in the right half-plane, without finding the eigenvalues: by
// Routh's test on the characteristic polynomial. Unlike an iteration, that takes the same steps on all lanes.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// A monic polynomial of degree n. If that is `always_full`, the loops over it are unrolled.
template <class Real, int capacity, bool always_full = false>
struct Polynomial {
  using Scalar = typename Lanes<Real>::Scalar;
  using Mask = typename Lanes<Real>::Mask;

  int n;
  Array<Real, capacity + 1> c;  ///< by ascending power

  /// The largest modulus among the roots in the right half-plane, or 0 if there is none. A single root is
  /// found within 15%, if it lies within a factor 7 of `near`. For several it is an estimate: mostly within a
  /// factor 2, and more often too large than too small. Overflow gives 0.
  SS_INLINE Real largest_unstable_root(Real near) const {
    const RouthVerdict verdict = routh();
    Real result = select(verdict.several, sqrt(verdict.squared_modulus), Real(0));
    if (const Mask single = verdict.some && !verdict.several; any(single))
      result = select(single, positive_root(near), result);
    return result;
  }

 private:
  struct RouthVerdict {
    Mask some, several;  ///< roots in the right half-plane
    Real squared_modulus;
  };

  /// Through the positive numbers.
  template <class Visit>
  static SS_INLINE void count_down(int from, int stride, const Visit& visit) {
    if constexpr (always_full) {
      SS_UNROLL
      for (int k = capacity; k > 0; --k) {
        if (k <= from && (from - k) % stride == 0) visit(k);
      }
    } else {
      SS_ROLLED
      for (int k = from; k > 0; k -= stride) visit(k);
    }
  }

  /// The first column r of Routh's table changes sign once for each root in the right half-plane. The ratios
  /// of its entries make up a tridiagonal matrix with the same roots (Schwarz's form), so those around a
  /// change give the root's size: r(k-1)/r(k) for a root that stands alone, and r(k-2)/r(k) for the square of
  /// a pair's.
  SS_INLINE RouthVerdict routh() const {
    Array<Real, capacity + 1> r = c;
    RouthVerdict verdict{.some = false, .several = false, .squared_modulus = 0};
    Real earlier_ratio = 0;
    count_down(n, 1, [&](int k) {
      const Real elimination = r[k] * reciprocal(r[k - 1]), ratio = r[k - 1] * rough_reciprocal(r[k]);
      count_down(k - 2, 2, [&](int j) { r[j] = fma(-elimination, r[j - 1], r[j]); });
      const Real alone = k == n ? ratio * ratio : min(ratio * ratio, abs(ratio * earlier_ratio));
      const Real paired = k > 1 ? abs(r[k - 2] * rough_reciprocal(r[k])) : Real(0);
      const Mask changes_sign = ratio < Real(0);
      verdict.several = verdict.several || (verdict.some && changes_sign);
      verdict.some = verdict.some || changes_sign;
      const Real largest = max(finite_or_zero(max(alone, paired)), verdict.squared_modulus);
      verdict.squared_modulus = select(changes_sign, largest, verdict.squared_modulus);
      earlier_ratio = ratio;
    });
    return verdict;
  }

  /// The only root in the right half-plane, by bisection of its logarithm.
  SS_INLINE Real positive_root(Real x) const {
    constexpr int bisections = 4;
    Scalar factor = 2.83;  // the square root of 8
    SS_UNROLL
    for (int bisection = 0; bisection < bisections; ++bisection, factor = sqrt(factor)) {
      Real value = 1;
      count_down(n, 1, [&](int k) { value = fma(value, x, c[k - 1]); });
      x = x * select(value < Real(0), Real(factor), Real(1 / factor));
    }
    return x;
  }
};

/// A square matrix of order n, which its functions destroy.
template <class Real, int capacity>
struct Spectrum {
  using Mask = typename Lanes<Real>::Mask;

  int n;
  /// Rows of odd length keep a column from falling into one set of the cache.
  Array<Array<Real, (capacity | 1)>, capacity> a;

  /// Substitutes the unknowns from `kept` on, whose rows are equations without a derivative.
  SS_INLINE void eliminate(int kept) {
    for (; n > kept; --n) {
      const int k = n - 1;
      const Real inverse = finite_or_zero(reciprocal(a[k][k]));
      SS_ROLLED
      for (int i = 0; i < k; ++i) add_row(i, -a[i][k] * inverse, k, 0, k);
    }
  }

  /// det(x I - A), by way of the Hessenberg form. Expanding the determinant itself would turn the eigenvalues
  /// 0 of two conserved quantities into noise of the size of the square root of the rounding error.
  SS_INLINE Polynomial<Real, capacity> characteristic_polynomial() {
    SS_ROLLED
    for (int m = 1; m < n - 1; ++m) clear_below_subdiagonal(m);

    // The polynomial of the leading k + 1 rows follows from those of fewer, and takes the place of column k.
    Polynomial<Real, capacity> p;
    p.n = n;
    SS_ROLLED
    for (int k = 0; k < n; ++k) {
      SS_ROLLED
      for (int power = 0; power <= k; ++power)
        p.c[power] =
            fma(-a[k][k], power == k ? Real(1) : a[power][k - 1], power == 0 ? Real(0) : a[power - 1][k - 1]);
      Real subdiagonals = 1;
      SS_ROLLED
      for (int i = k - 1; i >= 0; --i) {
        subdiagonals = subdiagonals * a[i + 1][i];
        const Real factor = -a[i][k] * subdiagonals;
        if (!any(factor != Real(0))) continue;
        p.c[i] = p.c[i] + factor;
        SS_ROLLED
        for (int power = 0; power < i; ++power) p.c[power] = fma(factor, a[power][i - 1], p.c[power]);
      }
      SS_ROLLED
      for (int power = 0; power <= k; ++power) a[power][k] = p.c[power];
    }
    p.c[n] = 1;
    return p;
  }

 private:
  SS_INLINE void add_row(int target, Real multiplier, int source, int first, int end) {
    SS_ROLLED
    for (int j = first; j < end; ++j) a[target][j] = fma(multiplier, a[source][j], a[target][j]);
  }

  /// One similarity transformation by Gaussian elimination, on column m - 1. It skips what is zero, as most
  /// of a sparse matrix is.
  SS_INLINE void clear_below_subdiagonal(int m) {
    bring_up_pivot(m);
    const Real inverse = finite_or_zero(reciprocal(a[m][m - 1]));
    int row_end = n;
    while (row_end > m && !any(a[m][row_end - 1] != Real(0))) --row_end;
    Array<Real, capacity> multipliers;
    Array<int, capacity> cleared;
    int count = 0;
    SS_ROLLED
    for (int i = m + 1; i < n; ++i) {
      multipliers[count] = a[i][m - 1] * inverse;
      cleared[count] = i;
      count += any(multipliers[count] != Real(0)) ? 1 : 0;
    }
    SS_ROLLED
    for (int k = 0; k < count; ++k) add_row(cleared[k], -multipliers[k], m, m, row_end);

    // The inverse operations on the columns, a few rows at a time for the sake of the pipeline.
    constexpr int together = on_gpu ? 2 : 4;
    SS_ROLLED
    for (int top = 0; top < n && count > 0; top += together) {
      const auto row = [&](int j) -> auto& { return a[top + j < n ? top + j : top]; };
      Array<Real, together> sums;
      SS_UNROLL
      for (int j = 0; j < together; ++j) sums[j] = row(j)[m];
      SS_ROLLED
      for (int k = 0; k < count; ++k) {
        SS_UNROLL
        for (int j = 0; j < together; ++j) sums[j] = fma(multipliers[k], row(j)[cleared[k]], sums[j]);
      }
      SS_UNROLL
      for (int j = 0; j < together; ++j) row(j)[m] = sums[j];
    }
  }

  /// Makes the largest entry of column m - 1 its subdiagonal one, unless that is nearly as large already.
  SS_INLINE void bring_up_pivot(int m) {
    constexpr double largest_multiplier = 4;
    Real largest = 0;
    SS_ROLLED
    for (int i = m + 1; i < n; ++i) largest = max(abs(a[i][m - 1]), largest);
    Mask lanes = largest > Real(largest_multiplier) * abs(a[m][m - 1]);
    SS_ROLLED
    for (int i = m + 1; i < n && any(lanes); ++i) {
      const Mask found = lanes && abs(a[i][m - 1]) == largest;
      if (!any(found)) continue;
      lanes = lanes && !found;
      SS_ROLLED
      for (int j = m - 1; j < n; ++j) exchange(found, a[i][j], a[m][j]);
      SS_ROLLED
      for (int j = 0; j < n; ++j) exchange(found, a[j][i], a[j][m]);
    }
  }
};

}  // namespace stiffsweep::kernel
