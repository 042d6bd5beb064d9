// Computes a sparse LU in a fixed order, by loops over tables. It is used for models whose straight-line code
// would be too long.
//
// The factors are stored by rows, in the order of elimination, with the reciprocal of each pivot on the
// diagonal. A position in that array is called a *slot* here. The tables are:
//
//     P::lu_order(k)      the row that is eliminated at position k
//     P::lu_first(row)    the first slot of a row, whose slots end just before P::lu_end(row)
//     P::lu_column(slot)  the original number of the slot's column, so that vectors need no permuting
//     P::lu_entry(slot)   the entry of the Jacobian that the slot starts from, or -1 if it has none
//
// Fill-in makes the last P::lu_dense_tail rows and columns a dense block, which often holds most of the work.
#pragma once

#include "kernels/linear/tiled_lu.hpp"
#include "kernels/problem.hpp"

namespace stiffsweep::kernel {

template <class P, class Number>
class TabledLu {
 public:
  using Real = typename P::Real;

  /// Factors shift * M - J.
  static SS_OUTLINE void factor(const Real* __restrict jacobian, Number shift, Number* __restrict lu) {
    for (int slot = 0; slot < P::lu_size; ++slot)
      lu[slot] = P::lu_entry(slot) < 0 ? Real(0) : -jacobian[P::lu_entry(slot)];
    for (int state = 0; state < P::differential_order; ++state)
      lu[P::lu_diagonal(state)] = lu[P::lu_diagonal(state)] + shift;

    Array<Number, unknowns<P>> work;
    for (int position = 0; sparse > 0 && position < unknowns<P>; ++position)
      eliminate_sparse(position, lu, work.data);
    Tail::factor([&](int i) { return lu + tail_slot(i); });
  }

  static SS_OUTLINE void solve(const Number* __restrict lu, Number* __restrict x) {
    for (int position = 0; position < unknowns<P>; ++position) {
      const int row = P::lu_order(position), end = end_of_sparse_lower(position);
      Number sum = x[row];
      for (int slot = P::lu_first(row); slot < end; ++slot) sum = fma(-lu[slot], x[P::lu_column(slot)], sum);
      x[row] = sum;
    }

    Array<Number, dense> tail;
    for (int i = 0; i < dense; ++i) tail[i] = x[P::lu_order(sparse + i)];
    Tail::solve([&](int i) { return lu + tail_slot(i); }, tail.data);
    for (int i = 0; i < dense; ++i) x[P::lu_order(sparse + i)] = tail[i];

    for (int position = sparse - 1; position >= 0; --position) {
      const int row = P::lu_order(position), diagonal = P::lu_diagonal(row);
      Number sum = x[row];
      for (int slot = P::lu_end(row) - 1; slot > diagonal; --slot)
        sum = fma(-lu[slot], x[P::lu_column(slot)], sum);
      x[row] = sum * lu[diagonal];
    }
  }

 private:
  /// The side of a tile is chosen so that the tile takes about half of the vector registers. AVX-512 has 32
  /// of them, and the other instruction sets of x86 have 16. The size of a tile changes no result.
  static constexpr int tile = sizeof(Number) > sizeof(Real) ? 2 : sizeof(Real) == 64 ? 4 : 3;
  static constexpr auto dense = P::lu_dense_tail;
  static constexpr auto sparse = unknowns<P> - dense;
  using Tail = TiledLu<Number, dense, tile>;

  /// Returns the slot at which row i of the dense block starts.
  static SS_INLINE int tail_slot(int i) { return P::lu_end(P::lu_order(sparse + i)) - dense; }

  static SS_INLINE int end_of_sparse_lower(int position) {
    return position < sparse ? P::lu_diagonal(P::lu_order(position)) : tail_slot(position - sparse);
  }

  /// Subtracts from one row the multiples of the pivot rows that come before the dense block. `work` must
  /// have room for a full row.
  static SS_INLINE void eliminate_sparse(int position, Number* lu, Number* __restrict work) {
    const int row = P::lu_order(position), first = P::lu_first(row), end = P::lu_end(row);
    for (int slot = first; slot < end; ++slot) work[P::lu_column(slot)] = lu[slot];
    for (int slot = first; slot < end_of_sparse_lower(position); ++slot) {
      const int k = P::lu_column(slot), pivot = P::lu_diagonal(k), pivot_end = P::lu_end(k);
      const Number multiplier = work[k] = work[k] * lu[pivot];
      for (int upper = pivot + 1; upper < pivot_end; ++upper)
        work[P::lu_column(upper)] = fma(-multiplier, lu[upper], work[P::lu_column(upper)]);
    }
    if (position < sparse) work[row] = reciprocal(work[row]);
    for (int slot = first; slot < end; ++slot) lu[slot] = work[P::lu_column(slot)];
  }
};

}  // namespace stiffsweep::kernel
