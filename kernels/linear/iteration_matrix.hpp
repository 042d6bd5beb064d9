// The factors of W = shift * M - J: sparse and without pivoting, with a test of the pivots.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/linear/dense_lu.hpp"
#include "kernels/linear/exact_zeros.hpp"
#include "kernels/linear/sparse_lu.hpp"

namespace stiffsweep::kernel {

/// A small pivot makes an adaptive step fail, since a smaller step restores the diagonal. Fixed steps and
/// algebraic rows have no such way out: there (P::pivots) the lanes concerned turn to a dense LU with
/// pivoting.
template <class P, class Number>
struct Factors {
  SS_TYPES_OF(P);

  using Dense = DenseLu<Real, size_if(P::pivots, unknowns<P>), Number>;

  Array<Number, P::lu_size> lu;
  Mask pivoted;
  /// It lives elsewhere: as a member, its run-time indices would keep this whole struct out of registers.
  Dense* dense;
  const Real* entries;  ///< It points to the Jacobian that the dense factors come from.

  /// Returns the lanes on which W is unusable.
  SS_SHARED Mask factor(const Array<Real, P::nonzeros>& jacobian, Number shift, Mask lanes) {
    if (P::lu_dense_tail > 0)
      TabledLu<P, Number>::factor(jacobian.data, shift, lu.data);
    else if constexpr (is_complex)
      P::factor_complex(jacobian.data, shift, lu.data);
    else
      P::factor(jacobian.data, shift, lu.data);
    const Mask unsafe = has_small_pivot(jacobian, shift);
    if (!P::pivots) return unsafe;
    pivoted = unsafe && lanes;
    if (!any(pivoted)) return false;
    entries = jacobian.data;
    dense->clear();
    SS_UNROLL_SMALL
    for (int entry = 0; entry < P::nonzeros; ++entry)
      dense->a[P::entry_row(entry)][P::entry_column(entry)] = -jacobian[entry];
    for (int i = 0; i < P::differential_order; ++i) dense->a[i][i] = dense->a[i][i] + shift;
    return dense->factor() && pivoted;
  }

  /// Solves in place, for one copy of the states.
  SS_INLINE void solve(Number* x) const {
    if (P::cuts == 0 && !has_pivoted()) return solve_sparse(x);
    solve_with_copy(x);
  }

 private:
  static constexpr bool is_complex = sizeof(Number) > sizeof(Real);

  SS_INLINE bool has_pivoted() const { return P::pivots && any(pivoted); }

  /// The copy has room for the cuts, whose right-hand side is zero.
  SS_SHARED void solve_with_copy(Number* x) const {
    Array<Number, unknowns<P>> solution;
    const auto take_right_hand_side = [&] {
      SS_UNROLL_SMALL
      for (int i = 0; i < P::order; ++i) solution[i] = x[i];
      SS_UNROLL_SMALL
      for (int i = P::order; i < unknowns<P>; ++i) solution[i] = Real(0);
    };
    take_right_hand_side();
    solve_sparse(solution.data);
    if (has_pivoted()) {
      const Array<Number, unknowns<P>> without_pivoting = solution;
      take_right_hand_side();
      solve_dense(solution);
      assign(!pivoted, solution, without_pivoting);
    }
    SS_UNROLL_SMALL
    for (int i = 0; i < P::order; ++i) x[i] = solution[i];
  }

  SS_INLINE void solve_dense(Array<Number, unknowns<P>>& x) const {
    Array<Mask, unknowns<P>> is_zero;
    SS_ROLLED
    for (int i = 0; i < unknowns<P>; ++i) is_zero[i] = abs(x[i]) == Real(0);
    find_exact_zeros<P>(entries, is_zero);
    dense->solve(x.data);
    SS_ROLLED
    for (int i = 0; i < unknowns<P>; ++i) x[i] = select(is_zero[i], Number(Real(0)), x[i]);
  }

  SS_INLINE void solve_sparse(Number* x) const {
    if (P::lu_dense_tail > 0)
      TabledLu<P, Number>::solve(lu.data, x);
    else if constexpr (is_complex)
      P::solve_complex(lu.data, x);
    else
      P::solve(lu.data, x);
  }

  /// The reciprocal of a row's pivot, or its magnitude if it is complex.
  SS_INLINE Real inverse_pivot(int row) const {
    if constexpr (is_complex)
      return abs(lu[P::lu_diagonal(row)]);
    else
      return lu[P::lu_diagonal(row)];
  }

  /// A differential pivot is measured against the identity, which is unaffected by the units of the states.
  /// An algebraic one is measured against the largest entry of its row. The pivot of a cut is rightly tiny
  /// where the cut undoes a fast decay, and few rows come after it, so it only has to differ from 0.
  SS_INLINE Mask has_small_pivot(const Array<Real, P::nonzeros>& jacobian, Number shift) const {
    // The solution may lose this factor of its precision: a quarter of the digits.
    constexpr Scalar most_growth = sizeof(Scalar) == 8 ? 1e4 : 1e2;
    Real growth = abs(inverse_pivot(0));
    SS_UNROLL_SMALL
    for (int i = 1; i < P::differential_order; ++i) growth = max_magnitude(growth, inverse_pivot(i));
    growth = growth * abs(shift);
    if (P::plan().algebraic) {
      SS_UNROLL_SMALL
      for (int entry = 0; entry < P::nonzeros; ++entry) {
        const int row = P::entry_row(entry);
        // NOLINTNEXTLINE(misc-redundant-expression): the two are equal only without algebraic states
        if (row >= P::differential_order && row < P::order)
          growth = max_magnitude(growth, jacobian[entry] * inverse_pivot(row));
      }
    }
    SS_UNROLL_SMALL
    for (int row = P::order; row < unknowns<P>; ++row) growth = fma(Real(0), inverse_pivot(row), growth);
    return !(growth <= Real(most_growth));
  }
};

/// The factors for the attempt's shift, and for a method that has one, those for its complex shift.
template <class P>
struct IterationMatrix {
  SS_TYPES_OF(P);

  /// Room for the factors with pivoting.
  struct Reserve {
    typename Factors<P, Real>::Dense real;
    Optional<P::has_complex_matrix, typename Factors<P, Complex<Real>>::Dense> complex;
  };

  Factors<P, Real> real;
  Optional<P::has_complex_matrix, Factors<P, Complex<Real>>> complex;

  SS_INLINE void use(Reserve& reserve) {
    real.dense = &reserve.real;
    if (complex) complex->dense = &*reserve.complex;
  }

  /// Returns the lanes on which W is unusable.
  SS_INLINE Mask factor(const Array<Real, P::nonzeros>& jacobian, Real shift, Mask lanes) {
    const Mask unusable = real.factor(jacobian, shift, lanes);
    return complex ? complex->factor(jacobian, complex_shift<P>(shift), lanes) || unusable : unusable;
  }
};

}  // namespace stiffsweep::kernel
