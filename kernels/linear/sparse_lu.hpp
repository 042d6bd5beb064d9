// Computes the sparse LU of a single thread, without pivoting. kernels/linear/team_lu.hpp does the same for a
// team.
#pragma once

#include "kernels/linear/tabled_lu.hpp"

namespace stiffsweep::kernel {

/// Only a team can evaluate the Jacobian into the memory of its factors.
template <class P>
constexpr bool can_factor_in_place = false;

/// The factors are computed by the problem's own straight-line functions or, for a long LU, by loops over the
/// problem's tables.
template <class P, class Number, bool /*in_memory*/>
class SparseLu {
 public:
  using Real = typename P::Real;

  /// Factors shift * M - J.
  SS_INLINE void factor(const Array<Real, P::nonzeros>& jacobian, Number shift) {
    if (P::lu_dense_tail > 0)
      TabledLu<P, Number>::factor(jacobian.data, shift, lu_.data);
    else if constexpr (is_complex)
      P::factor_complex(jacobian.data, shift, lu_.data);
    else
      P::factor(jacobian.data, shift, lu_.data);
  }

  SS_INLINE void solve(Number* x) const {
    if (P::lu_dense_tail > 0)
      TabledLu<P, Number>::solve(lu_.data, x);
    else if constexpr (is_complex)
      P::solve_complex(lu_.data, x);
    else
      P::solve(lu_.data, x);
  }

  SS_INLINE Number inverse_pivot(int row) const { return lu_[P::lu_diagonal(row)]; }

 private:
  static constexpr bool is_complex = sizeof(Number) > sizeof(Real);

  Array<Number, P::lu_size> lu_;
};

}  // namespace stiffsweep::kernel
