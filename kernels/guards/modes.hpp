// Searches a Jacobian of any size for growing modes, with the model's own sparse LU.
//
// The trapezoidal rule multiplies a mode with the eigenvalue z by (s + z) / (s - z), if its step is 2 h / s.
// That shrinks each mode that decays, most of all if |z| is near s, and it never shrinks one that grows. So a
// random perturbation is carried through a few such steps of every length. If it dies out, nothing grows.
// Otherwise little is left in it but the modes in question. docs/guards.md has the whole argument.
#pragma once

#include "kernels/control/guard_limits.hpp"
#include "kernels/guards/ritz.hpp"
#include "kernels/linear/iteration_matrix.hpp"

namespace stiffsweep::kernel {

/// The end of a step, where the matrix h J is formed. Its eigenvalues z = h lambda are called *rates*.
template <class P>
struct TestedPoint {
  SS_TYPES_OF(P);

  Real t, h;
  Real threshold;  ///< A mode counts as growing if the real part of its rate exceeds this.
  const Vector* y;
  Components<const Real> constants;
  const Settings* settings;
};

/// It holds only scratch space, and so need not outlast a search.
template <class P>
class ModeSearch {
 public:
  SS_TYPES_OF(P);
  using Flags = Array<Mask, P::order>;

  /// The caller sets these before a search. The other differential states are held fixed.
  Flags counts;

  /// The searches that follow concern this point. Its Jacobian is evaluated once, when the first one needs
  /// it.
  SS_INLINE void look_at(const TestedPoint<P>& point) {
    point_ = point;
    has_jacobian_ = false;
  }

  /// Returns the lanes on which a mode with |z| >= least may grow. The others are cleared.
  SS_OUTLINE Mask may_grow(Mask lanes, Real least) {
    Mask has_states = false;
    SS_FOR_OWN_ROLLED(i, P::differential_order) has_states = has_states || counts[i];
    lanes = lanes && team_any(has_states);
    if (!any(lanes)) return false;
    linearize();
    least = max(least, threshold_);
    lanes = lanes && !is_dominated(least);
    if (!any(lanes)) return false;
    linearize();
    return filter(lanes, least);
  }

  /// Returns |z| of the fastest growing mode, or 0 if none grows. Slower ones than `least` may be overlooked.
  SS_INLINE Real fastest(Mask lanes, Real least) {
    lanes = may_grow(lanes, least);
    return any(lanes) ? identify(lanes) : Real(0);
  }

 private:
  using Part = Array<Real, P::order>;
  using Projection = RitzProjection<Real, P::order>;
  using Entries = Array<Real, P::nonzeros>;

  /// The perturbation makes this many steps of each length.
  static constexpr int steps_for_each_shift = 10;

  /// Sets the entries to those of h J, with each state measured in its tolerance. The rows of the states that
  /// do not count are 0, so that those states stay out of the perturbation.
  SS_OUTLINE void linearize() {
    Entries& jacobian = jacobian_ ? *jacobian_ : entries_;
    if (!jacobian_ || !has_jacobian_) P::jacobian(point_.t, point_.y->data, point_.constants, jacobian.data);
    has_jacobian_ = true;
    const auto& y = whole(*point_.y);
    SS_FOR_OWN_ROLLED(i, unknowns<P>) {
      of_column_[i] = 1;  // A cut has no tolerance.
      if (i < P::order) {
        const int state = place_of<P>(0, i);
        of_column_[i] = tolerance_of<P>(state, y[state], *point_.settings);
      }
      of_row_[i] = reciprocal(of_column_[i]);
      if (i < P::differential_order) of_row_[i] = select(counts[i], point_.h * of_row_[i], Real(0));
    }
    const auto& row_scales = whole<0>(of_row_);
    const auto& column_scales = whole<1>(of_column_);
    Real diagonal = 0;
    SS_FOR_OWN(k, P::nonzeros) {
      const int row = P::entry_row(k), column = P::entry_column(k);
      entries_[k] = finite_or_zero(jacobian[k] * column_scales[column] * row_scales[row]);
      if (row == column && row < P::differential_order) diagonal = diagonal + abs(entries_[k]);
    }
    threshold_ =
        max(point_.threshold, team_sum(diagonal) * Real(eigenvalue_rounding * Format<Scalar>::epsilon));
  }

  /// Factors shift * M - h J. A small pivot does no harm here: it only lets a growing mode stand out.
  SS_OUTLINE void factor(Mask lanes, Real shift) {
    factors_.dense = &dense_;
    factors_.factor(entries_, shift, lanes);
  }

  /// Whether the diagonal outweighs the rest of z M - h J, in some scaling of the states, for every growing
  /// z with |z| >= least. Then no such z is an eigenvalue. That holds just if a matrix with the least moduli
  /// of that diagonal, and with the other entries made negative, has positive pivots. It replaces the
  /// entries.
  SS_INLINE Mask is_dominated(Real least) {
    SS_FOR_OWN(k, P::nonzeros) {
      const Real entry = entries_[k];
      const int row = P::entry_row(k);
      if (row != P::entry_column(k))
        entries_[k] = abs(entry);
      else if (row >= P::differential_order)
        entries_[k] = -abs(entry);
      else
        entries_[k] = least - max(threshold_ - entry, least - max(entry, Real(0)));
    }
    factor(/*lanes=*/false, least);
    Mask positive = true;
    SS_FOR_OWN_ROLLED(i, unknowns<P>) {
      const Real inverse_pivot = factors_.sparse.inverse_pivot(i);
      positive = positive && inverse_pivot > Real(0) && is_finite(inverse_pivot);
    }
    return team_all(positive);
  }

  /// Sets x to a * (s M - A)^-1 x - x, where A is h J less the threshold, and the factors are those for s.
  /// With a = 2 s that is one trapezoidal step. With a = s it removes the modes that are slower than s.
  SS_OUTLINE_ON_CPU void transform(Real a, Part& x) const {
    Part solution = x;
    factors_.solve(solution.data);
    SS_FOR_OWN(i, P::differential_order) x[i] = fma(a, solution[i], -x[i]);
  }

  /// Applies that transformation several times to the perturbation, and brings `size_` and `modulus_` up to
  /// date.
  SS_OUTLINE void carry(Mask lanes, Real shift, Real a) {
    factor(lanes, shift + threshold_);
    Part x = perturbation_;
    SS_ROLLED
    for (int step = 1; step < steps_for_each_shift; ++step) transform(a, x);
    const Part before = x;
    transform(a, x);
    Real difference = 0, sum = 0;
    SS_FOR_OWN(i, P::differential_order) {
      difference = max_magnitude(difference, x[i] - before[i]);
      sum = max_magnitude(sum, x[i] + before[i]);
    }
    const Real norm = max_norm(x), inverse = rough_reciprocal(max(norm, Real(Format<Scalar>::tiny)));
    // Only a mode whose rate is next to the shift can make the perturbation overflow.
    const Mask is_usable = is_finite(norm);
    SS_FOR_OWN(i, P::differential_order)
      perturbation_[i] = select(lanes && is_usable, x[i] * inverse, perturbation_[i]);
    size_ = select(lanes, min(size_ * norm, Real(1 / Format<Scalar>::tiny)), size_);
    constexpr float widest_ratio = 1e4F;
    const Real ratio =
        min(max(Real(1 / widest_ratio), team_norm(difference) * rough_reciprocal(team_norm(sum))),
            Real(widest_ratio));
    modulus_ = select(lanes, select(is_usable, shift * ratio, shift), modulus_);
  }

  /// A growing mode starts with a share of about 1 / sqrt(n), and keeps it.
  SS_INLINE Mask is_alive() const {
    constexpr float least_square = 1e-5F;
    return size_ * size_ * Real(static_cast<Scalar>(int{P::order})) > Real(least_square);
  }

  /// Returns a number from -0.5 to 1 that looks random, and is the same in every run.
  static SS_INLINE Scalar seed_of(int state) {
    unsigned bits = (static_cast<unsigned>(state) + 1) * 0x9E3779B1U;
    bits = (bits ^ bits >> 15) * 0x85EBCA6BU;
    return static_cast<Scalar>((bits ^ bits >> 13) >> 22) * Scalar(1.5 / 1024) - Scalar(0.5);
  }

  /// Carries a new perturbation through steps of all lengths. Returns the lanes on which it survives.
  SS_INLINE Mask filter(Mask lanes, Real least) {
    constexpr int most_sweeps = 3, most_shifts = 24;
    constexpr float first_ratio = 4, ratio = 16;  // between one shift and the next
    constexpr float least_progress = 0.1F;        // that makes a further sweep worthwhile
    SS_FOR_OWN_ROLLED(i, P::order)
      perturbation_[i] = i < P::differential_order ? select(counts[i], Real(seed_of(i)), Real(0)) : Real(0);
    size_ = modulus_ = 1;
    Mask sweeping = lanes;
    for (int sweep = 0; sweep < most_sweeps && any(sweeping); ++sweep) {
      const Real size_before = size_;
      carry(sweeping, least, least);
      Real shift = least * Real(first_ratio);
      Mask rising = sweeping && is_alive();
      for (int count = 0; count < most_shifts && any(rising); ++count, shift = shift * Real(ratio)) {
        carry(rising, shift, shift + shift);
        rising = rising && is_alive() && modulus_ * Real(first_ratio) > shift;
      }
      // In the first sweep, a decaying perturbation may swell as it passes from one state to another.
      sweeping = sweeping && is_alive() && (Mask(sweep == 0) || size_ < Real(least_progress) * size_before);
    }
    return lanes && is_alive();
  }

  /// Tells the modes that survived the filter apart: those that grow, and oscillations that hardly decay.
  SS_OUTLINE Real identify(Mask lanes) {
    constexpr int most_rounds = 8;
    constexpr float offset = 1.5F;  // keeps the shift off a real eigenvalue
    constexpr float accurate_within = 4, plain_growth = 100;
    constexpr Scalar settled_residual = sizeof(Scalar) == 8 ? 1e-6 : 1e-4;
    size_ = 1;
    Real rate = 0;
    for (int round = 0; round < most_rounds && any(lanes); ++round) {
      const Real shift = modulus_ * Real(offset), a = shift + shift;
      carry(lanes, shift, a);
      // Each thread of a team would fetch the same scalars, so a team works on a copy in its registers.
      Choose<team_size == 1, Projection&, Projection> projection = projection_;
      projection.project(perturbation_, [&](Part& x) { transform(a, x); });
      const Real share = select(is_alive(), projection.fastest_growth(), Real(0));
      rate = select(lanes, share * shift, rate);
      const Mask grows = share > Real(0);
      modulus_ = select(lanes && grows, rate, modulus_);
      const Mask is_accurate = share < Real(accurate_within) && share > Real(1 / accurate_within);
      lanes =
          lanes && is_alive() && !is_accurate && (grows || !(projection.residual() < Real(settled_residual)));
    }
    // Many modes of one size defeat so small a projection. Then the perturbation's own growth has to tell.
    return select(lanes && size_ > Real(plain_growth), max(rate, modulus_), rate);
  }

  TestedPoint<P> point_;
  bool has_jacobian_;
  Optional<team_size == 1, Entries> jacobian_;  // A team evaluates it again sooner than it could fetch it.
  Entries entries_;
  Array<Real, unknowns<P>> of_row_, of_column_;  // These scale the entries.
  Projection projection_;
  Factors<P, Real, /*in_memory=*/true> factors_;
  typename decltype(factors_)::Dense dense_;
  Real threshold_;     // It is the point's own, or the rounding error of the rates if that is more.
  Part perturbation_;  // It is kept at the norm 1.
  Real size_;          // The perturbation has grown by this factor.
  Real modulus_;       // It estimates |z| of the modes that prevail in the perturbation.
};

}  // namespace stiffsweep::kernel
