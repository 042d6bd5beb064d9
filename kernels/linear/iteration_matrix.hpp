// The factors of W = shift * M - J: sparse and without pivoting, with a test of the pivots.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/linear/dense_lu.hpp"
#include "kernels/linear/sparse_lu.hpp"

namespace stiffsweep::kernel {

/// A small pivot makes an adaptive step fail, since a smaller step restores the diagonal. Fixed steps and
/// algebraic rows have no such way out: there (P::pivots) the lanes concerned turn to a dense LU with
/// pivoting.
template <OffersSparseLu P, class Number>
struct Factors {
  SS_TYPES_OF(P);

  using Dense = DenseLu<Real, P::pivots ? order_of<P> : 1, Number>;

  Array<Number, P::lu_size> lu;
  Mask pivoted;
  /// It lives elsewhere: as a member, its run-time indices would keep this whole struct out of registers.
  Dense* dense;

  /// Returns the lanes on which W is unusable.
  SS_INLINE Mask factor(const Array<Real, P::nonzeros>& jacobian, Number shift, Mask lanes) {
    P::factor(jacobian.data, shift, lu.data);
    const Mask unsafe = has_small_pivot(jacobian, shift);
    if constexpr (!P::pivots) {
      return unsafe;
    } else {
      pivoted = unsafe && lanes;
      if (!any(pivoted)) return false;
      dense->clear();
      SS_UNROLL_SMALL
      for (int entry = 0; entry < P::nonzeros; ++entry)
        dense->a[P::entry_row(entry)][P::entry_column(entry)] = -jacobian[entry];
      for (int i = 0; i < differential_of<P>; ++i) dense->a[i][i] = dense->a[i][i] + shift;
      return dense->factor() && pivoted;
    }
  }

  SS_INLINE void solve(Number* x) const {
    if constexpr (P::pivots) {
      if (any(pivoted)) {
        Array<Number, order_of<P>> quick, careful;
        SS_UNROLL_SMALL
        for (int i = 0; i < order_of<P>; ++i) quick[i] = careful[i] = x[i];
        dense->solve(careful.data);
        P::solve(lu.data, quick.data);
        assign(pivoted, quick, careful);
        SS_UNROLL_SMALL
        for (int i = 0; i < order_of<P>; ++i) x[i] = quick[i];
        return;
      }
    }
    P::solve(lu.data, x);
  }

 private:
  /// But for its sign.
  SS_INLINE Real inverse_pivot(int state) const {
    if constexpr (sizeof(Number) == sizeof(Real))
      return lu[P::lu_diagonal(state)];
    else
      return abs(lu[P::lu_diagonal(state)]);
  }

  /// A differential pivot is measured against the identity, which is unaffected by the units of the states.
  /// An algebraic one is measured against the largest entry of its row.
  SS_INLINE Mask has_small_pivot(const Array<Real, P::nonzeros>& jacobian, Number shift) const {
    // The solution may lose this factor of its precision: a quarter of the digits.
    constexpr Scalar most_growth = sizeof(Scalar) == 8 ? 1e4 : 1e2;
    Real growth = abs(inverse_pivot(0));
    SS_UNROLL_SMALL
    for (int i = 1; i < differential_of<P>; ++i) growth = max_magnitude(growth, inverse_pivot(i));
    growth = growth * abs(shift);
    if constexpr (differential_of<P> < order_of<P>) {
      SS_UNROLL_SMALL
      for (int entry = 0; entry < P::nonzeros; ++entry) {
        const int row = P::entry_row(entry);
        if (row >= differential_of<P>) growth = max_magnitude(growth, jacobian[entry] * inverse_pivot(row));
      }
    }
    return !(growth <= Real(most_growth));
  }
};

/// The factors for the attempt's shift, and for a method that has one, those for its complex shift.
template <OffersSparseLu P>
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
    if constexpr (P::has_complex_matrix) complex.dense = &reserve.complex;
  }

  /// Returns the lanes on which W is unusable.
  SS_INLINE Mask factor(const Array<Real, P::nonzeros>& jacobian, Real shift, Mask lanes) {
    const Mask unusable = real.factor(jacobian, shift, lanes);
    if constexpr (P::has_complex_matrix)
      return complex.factor(jacobian, complex_shift<P>(shift), lanes) || unusable;
    else
      return unusable;
  }
};

}  // namespace stiffsweep::kernel
