// The factors of W = shift * M - J: sparse and without pivoting, with a test of the pivots.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/linear/dense_lu.hpp"
#include "kernels/linear/exact_zeros.hpp"
#ifdef SS_TEAM
#include "kernels/linear/team_lu.hpp"
#else
#include "kernels/linear/sparse_lu.hpp"
#endif

namespace stiffsweep::kernel {

/// A small pivot makes an adaptive step fail, since a smaller step restores the diagonal. Fixed steps and
/// algebraic rows have no such way out: there (P::pivots) the lanes concerned turn to a dense LU with
/// pivoting. Factors that are `in_memory` are members of something that never gets into the registers.
template <class P, class Number, bool in_memory = false>
struct Factors {
  SS_TYPES_OF(P);

  using Dense = DenseLu<Real, size_if(P::pivots, unknowns<P>), Number>;

  SparseLu<P, Number, in_memory> sparse;
  Mask pivoted;
  /// It lives elsewhere: as a member, its run-time indices would keep this whole struct out of registers.
  Dense* dense;
  Components<const Real> entries;  ///< It points to the Jacobian that the dense factors come from.

  /// Returns the lanes on which W is unusable.
  SS_SHARED Mask factor(const Array<Real, P::nonzeros>& jacobian, Number shift, Mask lanes) {
    sparse.factor(jacobian, shift);
    const Mask unsafe = has_small_pivot(jacobian, shift);
    if (!P::pivots) return unsafe;
    pivoted = unsafe && lanes;
    if (!any(pivoted)) return false;
    entries = jacobian.data;
    dense->clear();
    SS_UNROLL_ALONE
    for (int entry = 0; entry < P::nonzeros; ++entry)
      dense->a[P::entry_row(entry)][P::entry_column(entry)] = -jacobian[entry];
    for (int i = 0; i < P::differential_order; ++i) dense->a[i][i] = dense->a[i][i] + shift;
    return dense->factor() && pivoted;
  }

  /// Solves in place, for one copy of the states.
  SS_INLINE void solve(Components<Number> x) const {
    if (P::cuts == 0 && !has_pivoted()) return sparse.solve(x);
    solve_with_copy(x);
  }

 private:
  SS_INLINE bool has_pivoted() const { return P::pivots && any(pivoted); }

  /// The copy has room for the cuts, whose right-hand side is zero.
  SS_SHARED void solve_with_copy(Components<Number> x) const {
    Array<Number, unknowns<P>> solution;
    SS_FOR_OWN(i, P::order) solution[i] = x[i];
    SS_FOR_OWN_FROM(i, P::order, unknowns<P>) solution[i] = Real(0);
    sparse.solve(solution.data);
    if (has_pivoted()) solve_dense(x, solution);
    SS_FOR_OWN(i, P::order) x[i] = solution[i];
  }

  /// Replaces the solution on the lanes that have pivoted. Each thread of a team computes the whole of it.
  SS_INLINE void solve_dense(Components<Number> right_hand_side, Array<Number, unknowns<P>>& solution) const {
    Array<Number, unspread(unknowns<P>)> x;
    Array<Mask, unspread(unknowns<P>)> is_zero;
    SS_ROLLED
    for (int i = 0; i < unknowns<P>; ++i) {
      x[i] = i < P::order ? right_hand_side[i] : Number(Real(0));
      is_zero[i] = abs(x[i]) == Real(0);
    }
    find_exact_zeros<P>(entries, is_zero);
    dense->solve(x.data);
    SS_FOR_OWN(i, P::order)
      solution[i] = select(pivoted, select(is_zero[i], Number(Real(0)), x[i]), solution[i]);
  }

  /// The reciprocal of a row's pivot, or its magnitude if it is complex.
  SS_INLINE Real inverse_pivot(int row) const {
    if constexpr (sizeof(Number) > sizeof(Real))
      return abs(sparse.inverse_pivot(row));
    else
      return sparse.inverse_pivot(row);
  }

  /// A differential pivot is measured against the identity, which is unaffected by the units of the states.
  /// An algebraic one is measured against the largest entry of its row. The pivot of a cut is rightly tiny
  /// where the cut undoes a fast decay, and few rows come after it, so it only has to differ from 0.
  SS_INLINE Mask has_small_pivot(const Array<Real, P::nonzeros>& jacobian, Number shift) const {
    // The solution may lose this factor of its precision: a quarter of the digits.
    constexpr Scalar most_growth = sizeof(Scalar) == 8 ? 1e4 : 1e2;
    Real growth =
        largest_magnitude(P::differential_order, [&](int row) { return inverse_pivot(row); }) * abs(shift);
    if (P::plan().algebraic) {
      SS_FOR_OWN(entry, P::nonzeros) {
        const int row = P::entry_row(entry);
        // NOLINTNEXTLINE(misc-redundant-expression): the two are equal only without algebraic states
        if (row >= P::differential_order && row < P::order)
          growth = max_magnitude(growth, jacobian[entry] * inverse_pivot(row));
      }
      growth = team_norm(growth);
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
