// The characteristic polynomial of a dense matrix, which tells of its eigenvalues.
#pragma once

#include "kernels/guards/polynomial.hpp"

namespace stiffsweep::kernel {

/// A square matrix of order n, which its functions destroy.
template <class Real, auto capacity>
struct Spectrum {
  using Mask = typename Lanes<Real>::Mask;

  int n;
  Matrix<Real, capacity> a;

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
      const auto row = [&](int j) { return a[top + j < n ? top + j : top]; };
      Array<Real, together> sums;
      SS_UNROLL_ALWAYS
      for (int j = 0; j < together; ++j) sums[j] = row(j)[m];
      SS_ROLLED
      for (int k = 0; k < count; ++k) {
        SS_UNROLL_ALWAYS
        for (int j = 0; j < together; ++j) sums[j] = fma(multipliers[k], row(j)[cleared[k]], sums[j]);
      }
      SS_UNROLL_ALWAYS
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
