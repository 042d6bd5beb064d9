// Looks for growing modes at the end of a step.
//
// While such a mode is below the tolerance, the error control does not see it, and an L-stable method with a
// long step damps it. So the step has to resolve each eigenvalue in the right half-plane. And if the mode
// lives in states that have no digits, no step can mend that: the system has to be solved again with a
// smaller atol.
#pragma once

#include "kernels/control/guard_limits.hpp"
#include "kernels/guards/spectrum.hpp"
#include "kernels/system.hpp"

namespace stiffsweep::kernel {

template <class Real>
struct Growth {
  Real rate = 0;                                  ///< h |lambda| of the fastest growing mode
  typename Lanes<Real>::Mask below_atol = false;  ///< states without digits feed their own growth
};

/// Only the first copy of the states is tested for growth, and it lies among the first so many.
template <class P>
constexpr auto tested_states = P::order + size_if(P::plan().algebraic, P::states - P::order);

/// Whether a value of a state has next to no digits.
template <class P, class Real>
SS_INLINE auto is_negligible(int state, Real value, const Settings& settings) {
  using Scalar = typename Lanes<Real>::Scalar;
  return abs(value) < Real(settings.guards.negligible_atols.as<Scalar>() * atol_of<P>(state, settings));
}

/// A copy of one step of a system, and the test of the Jacobian's blocks at its end.
template <class P>
struct GrowthTest {
  SS_TYPES_OF(P);

  Real t_new, h;
  Real threshold;  ///< h times the least real part that counts as growth
  Array<Real, tested_states<P>> y, y_new;
  Array<Real, P::constants> constants;
  Array<Real, tested_states<P>>
      present;  ///< 0 for a state that has been exactly 0 since the last restart, and else 1

  /// Calls visit(own, other's) for each value.
  template <class Visit>
  SS_INLINE void pair_with(const GrowthTest& other, const Visit& visit) {
    visit(t_new, other.t_new);
    visit(h, other.h);
    visit(threshold, other.threshold);
    SS_ROLLED
    for (int i = 0; i < tested_states<P>; ++i) {
      visit(y[i], other.y[i]);
      visit(y_new[i], other.y_new[i]);
      visit(present[i], other.present[i]);
    }
    SS_ROLLED
    for (int k = 0; k < P::constants; ++k) visit(constants[k], other.constants[k]);
  }

  /// Whether cheap bounds already show that no large block grows faster than `limit`, or below atol.
  SS_INLINE Mask is_plainly_harmless(Mask lanes, Real limit, const Settings& settings) const {
    constexpr int least_worthwhile_block = 24;  // a smaller one is tested as quickly
    if (P::plan().algebraic || P::largest_block < least_worthwhile_block) return false;
    Array<Real, P::growth_nonzeros> entries;
    P::growth_jacobian(t_new, y_new.data, constants.data, entries.data);
    Mask harmless = true;
    SS_ROLLED
    for (int block = P::all_small_blocks; block < P::blocks; ++block) {
      const Bounds bounds = bound_eigenvalues(block, entries);
      Mask any_negligible = false;
      SS_ROLLED
      for (int k = P::block_start(block); k < P::block_start(block + 1); ++k)
        any_negligible = any_negligible || lacks_digits(P::block_state(k), settings);
      // This allows a modulus of up to sqrt(2) times the limit, which is within the error of the full test.
      const Real allowed =
          select(bounds.imaginary < limit && !any_negligible, max(limit, threshold), threshold);
      Mask cleared = bounds.real < allowed;
      if (any(lanes && !cleared)) cleared = cleared || symmetric_part_is_below(allowed, block, entries);
      harmless = harmless && cleared;
    }
    return harmless;
  }

  /// Of the blocks numbered from `first` up to `end`. The rate is accurate near `limit`.
  SS_OUTLINE Growth<Real> of_blocks(int first, int end, Mask lanes, Real limit,
                                    const Settings& settings) const {
    Array<Real, P::growth_nonzeros> entries;
    P::growth_jacobian(t_new, y_new.data, constants.data, entries.data);
    Growth<Real> growth;
    SS_ROLLED
    for (int block = first; block < end; ++block) test_block(block, lanes, entries, limit, settings, growth);
    return growth;
  }

 private:
  using Block = Spectrum<Real, P::largest_block>;
  using Flags = Array<Mask, P::largest_block>;

  struct Bounds {
    Real real, imaginary;
  };

  /// At both ends of the step.
  SS_INLINE Mask lacks_digits(int state, const Settings& settings) const {
    return present[state] != Real(0) &&
           is_negligible<P>(state, max(abs(y[state]), abs(y_new[state])), settings);
  }

  /// Of h J. By Bendixson's theorem, those of its symmetric and its skew part bound the real and the
  /// imaginary parts, and Gershgorin's discs bound those. The discs of its own columns suit compartments
  /// better.
  SS_INLINE Bounds bound_eigenvalues(int block, const Array<Real, P::growth_nonzeros>& entries) const {
    const int n = P::block_start(block + 1) - P::block_start(block);
    Array<Real, P::largest_block> symmetric, skew, columns;
    SS_ROLLED
    for (int i = 0; i < n; ++i) symmetric[i] = skew[i] = columns[i] = 0;
    SS_ROLLED
    for (int k = P::block_first_entry(block); k < P::block_first_entry(block + 1); ++k) {
      const int i = P::block_entry_row(k), j = P::block_entry_column(k), mirror = P::block_entry_mirror(k);
      const Real own = h * entries[P::block_entry_index(k)];
      const Real other = mirror < 0 ? Real(0) : h * entries[P::block_entry_index(mirror)];
      const Real even = abs(own + other) * Real(0.5), odd = abs(own - other) * Real(0.5);
      columns[j] = columns[j] + (i == j ? own : abs(own));
      symmetric[i] = symmetric[i] + (i == j ? own : even);
      skew[i] = skew[i] + odd;
      if (mirror >= 0) continue;
      symmetric[j] = symmetric[j] + even;
      skew[j] = skew[j] + odd;
    }
    Real by_symmetric = symmetric[0], by_columns = columns[0], imaginary = skew[0];
    SS_ROLLED
    for (int i = 1; i < n; ++i) {
      by_symmetric = max(by_symmetric, symmetric[i]);
      by_columns = max(by_columns, columns[i]);
      imaginary = max(imaginary, skew[i]);
    }
    return {min(by_symmetric, by_columns), imaginary};
  }

  /// Whether all eigenvalues of the symmetric part S of h J are. Then bound - S is positive definite, and so
  /// has positive pivots. Where diffusion evens out the rows, that is much sharper than the discs.
  SS_OUTLINE Mask symmetric_part_is_below(Real bound, int block,
                                          const Array<Real, P::growth_nonzeros>& entries) const {
    const int n = P::block_start(block + 1) - P::block_start(block);
    const int first_entry = P::block_first_entry(block), end_entry = P::block_first_entry(block + 1);
    int band = 0;
    SS_ROLLED
    for (int k = first_entry; k < end_entry; ++k) {
      const int offset = P::block_entry_row(k) - P::block_entry_column(k);
      band = offset > band ? offset : -offset > band ? -offset : band;
    }
    Block matrix;
    auto& upper = matrix.a;  // [i][d] is d places to the right of the diagonal
    SS_ROLLED
    for (int i = 0; i < n; ++i) {
      SS_ROLLED
      for (int d = 0; d <= band; ++d) upper[i][d] = d == 0 ? bound : Real(0);
    }
    SS_ROLLED
    for (int k = first_entry; k < end_entry; ++k) {
      const int i = P::block_entry_row(k), j = P::block_entry_column(k);
      Real& entry = i < j ? upper[i][j - i] : upper[j][i - j];
      entry = fma(h * Real(i == j ? -1 : -0.5F), entries[P::block_entry_index(k)], entry);
    }

    Mask definite = true;
    SS_ROLLED
    for (int i = 0; i < n && any(definite); ++i) {
      definite = definite && upper[i][0] > Real(0);
      const Real inverse = reciprocal(upper[i][0]);
      const int reach = band < n - 1 - i ? band : n - 1 - i;
      SS_ROLLED
      for (int d = 1; d <= reach; ++d) {
        const Real multiplier = upper[i][d] * inverse;
        SS_ROLLED
        for (int e = d; e <= reach; ++e)
          upper[i + d][e - d] = fma(-multiplier, upper[i][e], upper[i + d][e - d]);
      }
    }
    return definite;
  }

  SS_INLINE void test_block(int block, Mask lanes, const Array<Real, P::growth_nonzeros>& entries, Real limit,
                            const Settings& settings, Growth<Real>& growth) const {
    // A mode that is exactly zero stays so: in a block that is at rest, or in a state that is absent.
    Flags counts, negligible;
    Mask moved = false, any_negligible = false;
    const int start = P::block_start(block), n = P::block_start(block + 1) - start;
    SS_ROLLED
    for (int i = 0; i < n; ++i) {
      const int state = P::block_state(start + i);
      counts[i] = present[state] != Real(0);
      negligible[i] = lacks_digits(state, settings);
      moved = moved || y_new[state] != y[state];
      any_negligible = any_negligible || negligible[i];
    }
    lanes = lanes && (moved || any_negligible);

    // First the whole block; then, if that grows, its negligible states alone.
    SS_ROLLED
    for (int round = 0; round < 2 && any(lanes); ++round) {
      const bool whole = round == 0;
      Block matrix;
      assemble(matrix, block, entries);
      restrict_and_shift(matrix, whole ? counts : negligible,
                         whole ? threshold : max(threshold, Real(least_growth_below_atol)));
      const Real rate = matrix.characteristic_polynomial().largest_unstable_root(limit);
      lanes = lanes && rate > Real(0);
      if (whole)
        growth.rate = select(lanes, max(rate, growth.rate), growth.rate);
      else
        growth.below_atol = growth.below_atol || lanes;
      lanes = lanes && any_negligible;
    }
  }

  /// h J, for the block's differential states.
  SS_INLINE void assemble(Block& matrix, int block, const Array<Real, P::growth_nonzeros>& entries) const {
    const int start = P::block_start(block);
    matrix.n = P::block_start(block + 1) - start;
    SS_ROLLED
    for (int i = 0; i < matrix.n; ++i) {
      SS_ROLLED
      for (int j = 0; j < matrix.n; ++j) matrix.a[i][j] = 0;
    }
    SS_ROLLED
    for (int k = P::block_first_entry(block); k < P::block_first_entry(block + 1); ++k)
      matrix.a[P::block_entry_row(k)][P::block_entry_column(k)] =
          finite_or_zero(h * entries[P::block_entry_index(k)]);
    if (P::plan().algebraic) {
      int differential = matrix.n;
      while (P::block_state(start + differential - 1) >= P::differential) --differential;
      matrix.eliminate(differential);
    }
  }

  /// Cuts off the states that do not count, and moves the eigenvalues left by `shift`, or by their rounding
  /// error.
  static SS_INLINE void restrict_and_shift(Block& matrix, const Flags& counts, Real shift) {
    auto& a = matrix.a;
    Real diagonal = 0;
    SS_ROLLED
    for (int i = 0; i < matrix.n; ++i) {
      // With a row of zeros, the column no longer matters to the eigenvalues.
      const int cut = any(!counts[i]) ? matrix.n : 0;
      SS_ROLLED
      for (int j = 0; j < cut; ++j) a[i][j] = select(counts[i], a[i][j], Real(0));
      diagonal = diagonal + abs(a[i][i]);
    }
    shift = max(shift, diagonal * Real(eigenvalue_rounding * Format<Scalar>::epsilon));
    SS_ROLLED
    for (int i = 0; i < matrix.n; ++i) a[i][i] = a[i][i] - shift;
  }
};

}  // namespace stiffsweep::kernel
