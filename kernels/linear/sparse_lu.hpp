// Sparse LU in a fixed order, as loops over tables: for models whose straight-line code would be too long.
//
// The factors are stored by rows in elimination order, with the reciprocal of each pivot on the diagonal.
// P::lu_column holds the columns' original numbers, so that vectors need no permuting.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// Factors shift * M - J, row by row.
template <class P, class Real>
SS_OUTLINE void factor_by_tables(const Real* __restrict jacobian, Real shift, Real* __restrict lu) {
  for (int slot = 0; slot < P::lu_size; ++slot) lu[slot] = 0;
  for (int entry = 0; entry < P::nonzeros; ++entry) lu[P::entry_slot(entry)] = -jacobian[entry];
  for (int state = 0; state < P::differential; ++state)
    lu[P::lu_diagonal(state)] = lu[P::lu_diagonal(state)] + shift;

  Array<Real, P::states> work;
  for (int position = 0; position < P::states; ++position) {
    const int row = P::lu_order(position), first = P::lu_first(row), end = P::lu_end(row),
              diagonal = P::lu_diagonal(row);
    for (int slot = first; slot < end; ++slot) work[P::lu_column(slot)] = lu[slot];
    for (int slot = first; slot < diagonal; ++slot) {
      const int k = P::lu_column(slot), pivot = P::lu_diagonal(k), pivot_end = P::lu_end(k);
      const Real multiplier = work[k] = work[k] * lu[pivot];
      for (int upper = pivot + 1; upper < pivot_end; ++upper) {
        work[P::lu_column(upper)] = fma(-multiplier, lu[upper], work[P::lu_column(upper)]);
      }
    }
    work[row] = reciprocal(work[row]);
    for (int slot = first; slot < end; ++slot) lu[slot] = work[P::lu_column(slot)];
  }
}

template <class P, class Real>
SS_OUTLINE void solve_by_tables(const Real* __restrict lu, Real* __restrict x) {
  const auto reduced = [&](int row, int first, int end) {
    Real sum = x[row];
    for (int slot = first; slot < end; ++slot) sum = fma(-lu[slot], x[P::lu_column(slot)], sum);
    return sum;
  };
  for (int position = 0; position < P::states; ++position) {
    const int row = P::lu_order(position);
    x[row] = reduced(row, P::lu_first(row), P::lu_diagonal(row));
  }
  for (int position = P::states - 1; position >= 0; --position) {
    const int row = P::lu_order(position);
    x[row] = reduced(row, P::lu_diagonal(row) + 1, P::lu_end(row)) * lu[P::lu_diagonal(row)];
  }
}

}  // namespace stiffsweep::kernel
