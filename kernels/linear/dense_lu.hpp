// Computes a dense LU with partial pivoting, in which each lane picks its own pivots.
#pragma once

#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// The type Number is either Real or Complex<Real>.
template <class Real, auto n, class Number = Real>
struct DenseLu {
  using Mask = typename Lanes<Real>::Mask;
  using Index = typename Lanes<Real>::Index;

  /// The caller fills in the matrix. factor() replaces it by L and U, with the reciprocals of the pivots on
  /// the diagonal.
  Matrix<Number, n> a;
  Array<Index, n> pivot_row;

  SS_INLINE void clear() {
    SS_ROLLED
    for (int k = 0; k < a.room; ++k) a.entries[k] = Real(0);
  }

  /// Factors the matrix in place, and returns the lanes on which it is singular.
  SS_OUTLINE Mask factor() {
    Mask singular = false;
    SS_ROLLED
    for (int k = 0; k < n; ++k) {
      Real largest = abs(a[k][k]);
      pivot_row[k] = k;
      for (int i = k + 1; i < n; ++i) {
        const Mask larger = abs(a[i][k]) > largest;
        largest = select(larger, abs(a[i][k]), largest);
        pivot_row[k] = select(larger, Index(i), pivot_row[k]);
      }
      for (int i = k + 1; i < n; ++i) {
        const Mask chosen = pivot_row[k] == Index(i);
        if (!any(chosen)) continue;
        for (int j = k; j < n; ++j) exchange(chosen, a[k][j], a[i][j]);
      }
      singular = singular || largest == Real(0);
      a[k][k] = reciprocal(a[k][k]);
      for (int i = k + 1; i < n; ++i) {
        const Number multiplier = a[i][k] = a[i][k] * a[k][k];
        for (int j = k + 1; j < n; ++j) a[i][j] = fma(-multiplier, a[k][j], a[i][j]);
      }
    }
    return singular;
  }

  SS_OUTLINE void solve(Number* x) const {
    SS_ROLLED
    for (int k = 0; k < n; ++k) {
      for (int i = k + 1; i < n; ++i) exchange(pivot_row[k] == Index(i), x[k], x[i]);
      for (int i = k + 1; i < n; ++i) x[i] = fma(-a[i][k], x[k], x[i]);
    }
    SS_ROLLED
    for (int i = n - 1; i >= 0; --i) {
      for (int j = i + 1; j < n; ++j) x[i] = fma(-a[i][j], x[j], x[i]);
      x[i] = x[i] * a[i][i];
    }
  }
};

}  // namespace stiffsweep::kernel
