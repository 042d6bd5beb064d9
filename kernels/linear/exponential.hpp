// Solves y' = A y + b exactly over a time tau. It computes the matrix exponential by scaling and squaring a
// Taylor series (Moler and Van Loan 2003, method 3).
#pragma once

#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// The member `increment` holds exp(tau [A b; 0 0]) - I without its last row. Leaving out I preserves the
/// digits of the slow components, whose change is small beside 1.
template <class P>
struct LinearFlow {
  SS_TYPES_OF(P);
  static constexpr auto n = P::states;
  using Affine = Matrix<Real, n, n + 1>;

  /// The series is summed for a matrix of at most this norm. The first term left out is then below 1e-17.
  static constexpr double largest_norm = 0.25;
  static constexpr int terms = 12;

  Affine increment, generator, product;
  Real duration;

  SS_OUTLINE void compute(const System<P>& system, Real tau) {
    duration = tau;
    Vector origin, b;
    fill(origin, 0);
    Array<Real, P::nonzeros> a;
    P::rhs(tau, origin.data, system.constants.data, b.data);
    P::jacobian(tau, origin.data, system.constants.data, a.data);

    Vector row_sums;
    fill(row_sums, 0);
    for (int entry = 0; entry < P::nonzeros; ++entry) {
      row_sums[P::entry_row(entry)] = row_sums[P::entry_row(entry)] + abs(a[entry]);
    }
    const Real norm = finite_or_zero(max_norm(row_sums));
    Real scaled = tau;
    const auto too_large = [&] { return abs(scaled) * norm > Real(largest_norm) && is_finite(scaled); };
    while (any(too_large())) scaled = select(too_large(), scaled * Real(0.5), scaled);
    // If an entry of A is near overflow, the scaled step underflows to 0, and no doubling would bring it back
    // to tau.
    scaled = select(scaled == Real(0) && tau != Real(0), Real(not_a_number<Scalar>()), scaled);

    for_each_element([&](int i, int j) { generator[i][j] = j == n ? scaled * b[i] : Real(0); });
    for (int entry = 0; entry < P::nonzeros; ++entry)
      generator[P::entry_row(entry)][P::entry_column(entry)] = scaled * a[entry];

    // With X for the generator, Horner's scheme gives exp(X) - I = X (I + X/2 (I + X/3 (...))).
    for_each_element([&](int i, int j) { increment[i][j] = 0; });
    for (int term = terms; term >= 1; --term) {
      multiply(generator, increment);
      for_each_element(
          [&](int i, int j) { increment[i][j] = (generator[i][j] + product[i][j]) / Real(Scalar(term)); });
    }
    // Each squaring doubles the time. For the increment E, it gives (I + E)^2 - I = 2 E + E^2.
    for (Mask lanes = abs(scaled) < abs(tau); any(lanes); lanes = abs(scaled) < abs(tau)) {
      multiply(increment, increment);
      for_each_element([&](int i, int j) {
        increment[i][j] = select(lanes, fma(Real(2), increment[i][j], product[i][j]), increment[i][j]);
      });
      scaled = select(lanes, scaled + scaled, scaled);
    }
  }

  SS_OUTLINE void apply(Vector& y) const {
    const Vector start = y;
    for (int i = 0; i < n; ++i) {
      Real change = increment[i][n];
      for (int j = 0; j < n; ++j) change = fma(increment[i][j], start[j], change);
      y[i] = start[i] + change;
    }
  }

 private:
  template <class Visit>
  static SS_INLINE void for_each_element(const Visit& visit) {
    SS_ROLLED
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j <= n; ++j) visit(i, j);
    }
  }

  SS_INLINE void multiply(const Affine& left, const Affine& right) {
    for_each_element([&](int i, int j) {
      Real sum = 0;
      for (int k = 0; k < n; ++k) sum = fma(left[i][k], right[k][j], sum);
      product[i][j] = sum;
    });
  }
};

}  // namespace stiffsweep::kernel
