// The sparse LU of a team, without pivoting. kernels/linear/sparse_lu.hpp has that of one thread.
//
// The factors lie in the team's first cells, and the complex ones after the real ones. The last
// P::lu_dense_tail rows and columns of the elimination are a dense block, which comes first in those cells.
// Three functions of the problem do the sparse part of the work, all in place:
//
//     factor_sparse(shift)   starts from the Jacobian's entries, each at its P::lu_cell, and leaves the dense
//                            block as it is after the sparse pivots, with its sign changed.
//     solve_forward()        eliminates the sparse pivots from the vector at the start of the work area.
//     solve_backward()       finds their unknowns, once those of the dense block are known.
//
// Their complex counterparts have the suffix _complex. That vector is in the order of elimination, with
// each component at its P::lu_place.
#pragma once

#include "kernels/linear/team_dense_lu.hpp"
#include "kernels/problem.hpp"

namespace stiffsweep::kernel {

/// The entries of the Jacobian where P::jacobian leaves them: each in the cell that its factors start from.
template <class P>
struct EntriesInCells {
  static constexpr decltype(nullptr) data = nullptr;  ///< Passing this to P::jacobian leaves them there.

  SS_INLINE auto& operator[](int entry) const { return team_cells<typename P::Real>()[P::lu_cell(entry)]; }
};

template <class P, class Visit>
SS_INLINE void for_each_own(EntriesInCells<P> /*entries*/, const Visit& visit) {
  SS_ROLLED
  for (int entry = team_rank(); entry < P::nonzeros; entry += team_size) visit(entry);
}

/// P::jacobian ends by calling this.
template <class P>
SS_INLINE void take_entries(Components<typename P::Real> jacobian) {
  SS_FOR_OWN(entry, P::nonzeros) jacobian[entry] = EntriesInCells<P>()[entry];
}
template <class P>
SS_INLINE void take_entries(decltype(nullptr) /*jacobian*/) {}

/// The solves with pivoting read the entries again, so those must then be kept apart from the factors.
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

  /// The same for entries that lie in their cells already.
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
