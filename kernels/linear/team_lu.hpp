// Computes the sparse LU of a team, without pivoting. kernels/linear/sparse_lu.hpp does the same for a single
// thread.
//
// The factors lie in the team's first cells, with the complex factors after the real ones. The last
// P::lu_dense_tail rows and columns of the elimination form a dense block, which comes first in those cells.
// Three functions of the problem do the sparse part of the work, all in place:
//
//     factor_sparse(shift)   starts from the Jacobian's entries, each at its P::lu_cell, and leaves the dense
//                            block as it is after the sparse pivots, with its sign changed.
//     solve_forward()        eliminates the sparse pivots from the vector at the start of the work area.
//     solve_backward()       finds their unknowns, once those of the dense block are known.
//
// Their complex counterparts have the suffix _complex. The vector in the work area is in the order of
// elimination, with component i at P::lu_place(i).
#pragma once

#include "kernels/linear/team_dense_lu.hpp"
#include "kernels/problem.hpp"

namespace stiffsweep::kernel {

/// This gives access to the Jacobian's entries where P::jacobian computes them. Each entry lies in the cell
/// of the factors that starts from it.
template <class P>
struct EntriesInCells {
  /// Passing this to P::jacobian leaves the entries in their cells.
  static constexpr decltype(nullptr) data = nullptr;

  SS_INLINE auto& operator[](int entry) const { return team_cells<typename P::Real>()[P::lu_cell(entry)]; }
};

template <class P, class Visit>
SS_INLINE void for_each_own(EntriesInCells<P> /*entries*/, const Visit& visit) {
  SS_ROLLED
  for (int entry = team_rank(); entry < P::nonzeros; entry += team_size) visit(entry);
}

/// Copies the Jacobian's entries from their cells into an array, unless the array is null. P::jacobian ends
/// by calling this.
template <class P>
SS_INLINE void take_entries(Components<typename P::Real> jacobian) {
  SS_FOR_OWN(entry, P::nonzeros) jacobian[entry] = EntriesInCells<P>()[entry];
}
template <class P>
SS_INLINE void take_entries(decltype(nullptr) /*jacobian*/) {}

/// A solve with pivoting reads the Jacobian's entries again, so the factors may not overwrite them then.
template <class P>
constexpr bool can_factor_in_place = !P::pivots;

template <class P, class Number, bool in_memory>
class SparseLu {
 public:
  using Real = typename P::Real;

  /// Factors shift * M - J.
  SS_INLINE void factor(const Array<Real, P::nonzeros>& jacobian, Number shift) {
    team_sync();
    if constexpr (!P::leaves_jacobian_in_factors) {
      SS_FOR_OWN(entry, P::nonzeros)
        *reinterpret_cast<Real*>(factors() + P::lu_cell(entry)) = jacobian[entry];
    }
    factor_in_place(shift);
  }

  /// A caller that has left the Jacobian's entries in their cells reaches them through entries_in_place(),
  /// and then calls factor_in_place() instead of factor().
  SS_INLINE EntriesInCells<P> entries_in_place() const { return {}; }
  SS_INLINE void factor_in_place(Number shift) {
    if constexpr (is_complex)
      P::factor_sparse_complex(&shift.re);
    else
      P::factor_sparse(shift);
    if constexpr (P::lu_dense_tail > 0) tail_->factor(factors());
  }

  SS_INLINE void solve(Components<Number> x) const {
    Number* const cells = reinterpret_cast<Number*>(work_area<Real>());
    team_sync();
    SS_FOR_OWN(i, unknowns<P>) cells[P::lu_place(i)] = x[i];
    if constexpr (is_complex)
      P::solve_forward_complex();
    else
      P::solve_forward();
    if constexpr (P::lu_dense_tail > 0) tail_->solve(factors(), cells + (unknowns<P> - P::lu_dense_tail));
    if constexpr (is_complex)
      P::solve_backward_complex();
    else
      P::solve_backward();
    SS_FOR_OWN(i, unknowns<P>) x[i] = cells[P::lu_place(i)];
  }

  SS_INLINE Number inverse_pivot(int row) const { return factors()[P::lu_diagonal(row)]; }

 private:
  static constexpr bool is_complex = sizeof(Number) > sizeof(Real);
  static constexpr bool in_registers =
      !in_memory && !P::has_complex_matrix && fits_registers(P::lu_dense_tail, P::states, team_size);

  static SS_INLINE Number* factors() {
    return reinterpret_cast<Number*>(team_cells<Real>() + (is_complex ? P::lu_size : 0));
  }

  Optional<P::lu_dense_tail, TeamDenseLu<Number, P::lu_dense_tail, in_registers>> tail_;
};

}  // namespace stiffsweep::kernel
