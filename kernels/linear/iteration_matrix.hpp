// Factors the iteration matrix W = shift * M - J by a sparse LU without pivoting, and tests its pivots.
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

/// This holds the factors of W for one shift, which is real or complex.
///
/// A small pivot makes an adaptive step fail, since a shorter step makes the diagonal large again. That
/// remedy does not exist for fixed steps or for algebraic rows. Such problems set P::pivots, and their lanes
/// with a small pivot fall back to a dense LU with pivoting.
///
/// `in_memory` says that the factors are a member of an object that is never kept in registers.
template <class P, class Number, bool in_memory = false>
struct Factors {
  SS_TYPES_OF(P);

  using Dense = DenseLu<Real, size_if(P::pivots, unknowns<P>), Number>;

  SparseLu<P, Number, in_memory> sparse;
  Mask pivoted;  ///< The lanes that use the dense factors.
  /// The dense factors are stored elsewhere. They are indexed at run time, so as a member they would keep
  /// this whole struct out of the registers.
  Dense* dense;
  /// The entries of the Jacobian from which the dense factors were computed.
  Components<const Real> entries;

  /// Factors W, and returns the lanes on which the factors are unusable.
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

  /// Solves in a temporary vector, which also has room for the unknowns of the cuts. Their right-hand side is
  /// zero.
  SS_SHARED void solve_with_copy(Components<Number> x) const {
    Array<Number, unknowns<P>> solution;
    SS_FOR_OWN(i, P::order) solution[i] = x[i];
    SS_FOR_OWN_FROM(i, P::order, unknowns<P>) solution[i] = Real(0);
    sparse.solve(solution.data);
    if (has_pivoted()) solve_dense(x, solution);
    SS_FOR_OWN(i, P::order) x[i] = solution[i];
  }

  /// Replaces the solution on the lanes that use the dense factors. Each thread of a team computes the whole
  /// solution.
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

  /// Returns the reciprocal of a row's pivot, or the magnitude of that reciprocal if it is complex.
  SS_INLINE Real inverse_pivot(int row) const {
    if constexpr (sizeof(Number) > sizeof(Real))
      return abs(sparse.inverse_pivot(row));
    else
      return sparse.inverse_pivot(row);
  }

  /// Returns the lanes on which a pivot is too small to trust.
  ///
  /// The pivot of a differential row is compared with the shift, which does not depend on the units of the
  /// states. The pivot of an algebraic row is compared with the largest entry of that row. The pivot of a cut
  /// only has to differ from 0: it is rightly tiny where the cut undoes a fast decay, and few rows come after
  /// it.
  SS_INLINE Mask has_small_pivot(const Array<Real, P::nonzeros>& jacobian, Number shift) const {
    // The solve may magnify rounding errors by this factor, which costs a quarter of the digits.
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

/// This holds the factors for the attempt's real shift, and also for its complex shift if the method has one.
template <class P>
struct IterationMatrix {
  SS_TYPES_OF(P);

  /// A reserve is the memory for the dense factors with pivoting.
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

  /// Factors W, and returns the lanes on which the factors are unusable.
  SS_INLINE Mask factor(const Array<Real, P::nonzeros>& jacobian, Real shift, Mask lanes) {
    const Mask unusable = real.factor(jacobian, shift, lanes);
    return complex ? complex->factor(jacobian, complex_shift<P>(shift), lanes) || unusable : unusable;
  }
};

}  // namespace stiffsweep::kernel
