// This file estimates the fastest growing mode in a vector that consists of only a few modes. It uses
// Arnoldi's method, which projects a large operator onto a few vectors. The eigenvalues of the small
// projection, the Ritz values, then approximate those of the operator. modes.hpp uses it as its last stage,
// and docs/guards.md derives it under "The search for growing modes".
#pragma once

#include "kernels/guards/polynomial.hpp"

namespace stiffsweep::kernel {

/// The projection H of an operator C onto the span of v, C v, C^2 v and C^3 v. Here C is the Cayley transform
/// of a matrix A with the shift s. An eigenvalue c of C corresponds to the eigenvalue a = s (c - 1) / (c + 1)
/// of A, so a lies in the right half-plane if |c| > 1.
///
/// All arrays are members, since local arrays would give each thread of a GPU a stack.
template <class Real, auto size>
class RitzProjection {
 public:
  using Mask = typename Lanes<Real>::Mask;
  using Vector = Array<Real, size>;
  /// Four vectors are enough for two oscillations, or for all modes of a block of four states.
  static constexpr int dimension = 4;

  /// Computes H for v = start. `apply(x)` must replace x by C x.
  template <class Apply>
  SS_INLINE void project(const Vector& start, const Apply& apply) {
    assign(next_, start);
    Real length = sqrt(dot(next_, next_));
    SS_ROLLED_ALONE
    for (int j = 0; j < dimension; ++j) {
      const Real inverse = finite_or_zero(reciprocal(length));
      SS_FOR_OWN_ROLLED(k, size) basis_[j][k] = next_[k] = next_[k] * inverse;
      apply(next_);
      SS_ROLLED_ALONE
      for (int i = 0; i <= j; ++i) axpy(-(h_[j][i] = dot(basis_[i], next_)), basis_[i], next_, next_);
      h_[j][j + 1] = length = sqrt(dot(next_, next_));
    }
    keep_best_columns();
  }

  /// Returns how far C leads out of the span. If the residual is tiny, the eigenvalues of H are eigenvalues
  /// of C.
  SS_INLINE Real residual() const { return residual_; }

  /// Returns |a| / s for the fastest eigenvalue a of A in the right half-plane, or 0 if there is none. An
  /// eigenvalue c counts only if it lies outside the unit circle by more than the residual could explain.
  SS_INLINE Real fastest_growth() {
    const Real radius = fma(Real(2), residual_, Real(1));
    const Coefficients& of_h = characteristic_polynomial();
    // The substitution c = radius (1 + u) / (1 - u) maps the eigenvalues with |c| > radius to the right
    // half-plane, and u is nearly a / s. Horner's rule gives the polynomial in u, multiplied by (1 -
    // u)^dimension.
    fill(in_u_.c, 0);
    fill(denominators_, 0);
    in_u_.c[0] = denominators_[0] = 1;
    SS_ROLLED_ALONE
    for (int power = dimension - 1; power >= 0; --power) {
      SS_ROLLED_ALONE
      for (int k = dimension; k >= 0; --k) {
        if (k > 0) denominators_[k] = denominators_[k] - denominators_[k - 1];
        in_u_.c[k] =
            fma(of_h[power], denominators_[k], radius * (k > 0 ? in_u_.c[k] + in_u_.c[k - 1] : in_u_.c[k]));
      }
    }
    const Real inverse = reciprocal(in_u_.c[dimension]);
    SS_ROLLED_ALONE
    for (int k = 0; k <= dimension; ++k) in_u_.c[k] = in_u_.c[k] * inverse;
    return in_u_.largest_unstable_root(Real(1));
  }

 private:
  using Coefficients = Array<Real, dimension + 1>;

  static SS_INLINE Real dot(const Vector& a, const Vector& b) {
    Real sum = 0;
    SS_FOR_OWN_ROLLED(k, size) sum = fma(a[k], b[k], sum);
    return team_sum(sum);
  }

  /// Cuts H off after the column with the least residual. Once the span holds all the modes in v, the further
  /// vectors are only noise. The columns that are set to zero add the eigenvalue 0, which is harmless.
  SS_INLINE void keep_best_columns() {
    residual_ = h_[0][1];
    SS_ROLLED_ALONE
    for (int j = 1; j < dimension; ++j) residual_ = min(h_[j][j + 1], residual_);
    Mask is_cut = false;
    SS_ROLLED_ALONE
    for (int j = 0; j < dimension; ++j) {
      SS_ROLLED_ALONE
      for (int i = 0; i <= j; ++i) h_[j][i] = select(is_cut, Real(0), h_[j][i]);
      is_cut = is_cut || h_[j][j + 1] == residual_;
      h_[j][j + 1] = select(is_cut, Real(0), h_[j][j + 1]);
    }
  }

  /// Returns the coefficients of det(c I - H). leading_[j] is that determinant for the first j rows and
  /// columns. Each follows from the smaller ones, by expansion along its last column.
  SS_INLINE const Coefficients& characteristic_polynomial() {
    fill(leading_[0], 0);
    leading_[0][0] = 1;
    SS_ROLLED_ALONE
    for (int j = 0; j < dimension; ++j) {
      SS_ROLLED_ALONE
      for (int k = 0; k <= dimension; ++k) leading_[j + 1][k] = k == 0 ? Real(0) : leading_[j][k - 1];
      Real subdiagonals = 1;
      SS_ROLLED_ALONE
      for (int i = j; i >= 0; --i) {
        axpy(-h_[j][i] * subdiagonals, leading_[i], leading_[j + 1], leading_[j + 1]);
        if (i > 0) subdiagonals = subdiagonals * h_[i - 1][i];
      }
    }
    return leading_[dimension];
  }

  Array<Coefficients, dimension> h_;  // h_[j][i] is the entry in row i of column j.
  Real residual_;
  Array<Vector, dimension> basis_;
  Vector next_;
  Array<Coefficients, dimension + 1> leading_;
  Polynomial<Real, dimension> in_u_;
  Coefficients denominators_;  // The coefficients of the current power of 1 - u.
};

}  // namespace stiffsweep::kernel
