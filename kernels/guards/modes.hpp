// This file searches a Jacobian J of any size for growing modes, using only the model's own sparse LU. An
// eigenvalue z = h lambda of h J is called a *rate*. The search has up to three stages.
//
// 1. is_dominated() tries to prove from diagonal dominance that nothing grows. That takes one factorization.
// 2. filter() applies the trapezoidal rule to a pseudo-random perturbation. With the step 2 h / s, that rule
//    multiplies a mode by (s + z) / (s - z), where s is called the *shift*. This shrinks each decaying mode,
//    most of all if |z| is near s, and never shrinks a growing one. So the perturbation is carried through a
//    few steps at each of a wide range of shifts. If it dies out, nothing grows.
// 3. Otherwise the perturbation now consists mostly of growing modes, and of oscillations that hardly decay.
//    identify() tells these apart, and estimates the rate.
//
// M is the mass matrix, which is the identity with zeros for the algebraic states. docs/guards.md has the
// whole argument, under "The search for growing modes".
#pragma once

#include "kernels/control/guard_limits.hpp"
#include "kernels/guards/ritz.hpp"
#include "kernels/linear/iteration_matrix.hpp"

namespace stiffsweep::kernel {

/// The filter also weakens oscillations that are a little faster than the limit that it is given. A search
/// may therefore overlook modes whose |z| is up to this multiple of the limit.
constexpr double blur_of_filter = 1.3;

/// The end of a step of length h, at which the matrix h J is formed.
template <class P>
struct TestedPoint {
  SS_TYPES_OF(P);

  Real t, h;
  Real threshold;  ///< A mode counts as growing if the real part of its rate exceeds this.
  const Vector* y;
  Components<const Real> constants;
  const Settings* settings;
};

/// Call look_at(), set `counts`, and then call may_grow() or fastest(). The object holds only scratch space,
/// and so need not outlast a search.
template <class P>
class ModeSearch {
 public:
  SS_TYPES_OF(P);
  using Flags = Array<Mask, P::order>;

  /// Says for each differential state whether it counts, that is, takes part in the search. The caller sets
  /// these flags. A state that does not count is held fixed.
  Flags counts;

  /// Sets the point for the searches that follow. A thread that is not part of a team evaluates the Jacobian
  /// there only once, when the first search needs it.
  SS_INLINE void look_at(const TestedPoint<P>& point) {
    point_ = point;
    has_jacobian_ = false;
  }

  /// Runs the first two stages, and returns the lanes on which a mode with |z| >= least may grow. The other
  /// lanes have no such mode with |z| above `blur_of_filter` times `least`.
  SS_OUTLINE Mask may_grow(Mask lanes, Real least) {
    Mask has_states = false;
    SS_FOR_OWN_ROLLED(i, P::differential_order) has_states = has_states || counts[i];
    lanes = lanes && team_any(has_states);
    if (!any(lanes)) return false;
    lanes = lanes && !is_dominated(least);
    if (!any(lanes)) return false;
    if (entries_) linearize(*entries_);
    return filter(lanes, max(least, threshold_));
  }

  /// Returns |z| of the fastest growing mode, or 0 if none grows. Modes with |z| below `blur_of_filter`
  /// times `least` may be overlooked.
  SS_INLINE Real fastest(Mask lanes, Real least) {
    lanes = may_grow(lanes, least);
    return any(lanes) ? identify(lanes) : Real(0);
  }

 private:
  using Part = Array<Real, P::order>;
  using Projection = RitzProjection<Real, P::order>;
  using Entries = Array<Real, P::nonzeros>;
  using Scales = Array<Real, unknowns<P>>;

  struct Perturbation {
    Part direction;  ///< The perturbation, scaled to a maximum norm of 1.
    Real size;       ///< The factor by which the perturbation has grown.
    Real modulus;    ///< An estimate of |z| for the modes that prevail in the perturbation.

    /// Returns the lanes on which the perturbation is still large enough to hold a growing mode. Such a mode
    /// starts with a share of about 1 / sqrt(n) of the perturbation, and never shrinks.
    SS_INLINE Mask is_alive() const {
      constexpr float least_square = 1e-5F;
      return size * size * Real(static_cast<Scalar>(int{P::order})) > Real(least_square);
    }
  };

  /// The type through which a function works on a member. A thread that is alone uses a reference. A team
  /// works on a copy in its registers, since its members lie in the GPU's main memory.
  template <class Member>
  using AtHand = Choose<team_size == 1, Member&, Member>;

  /// The perturbation makes this many trapezoidal steps with each shift.
  static constexpr int steps_for_each_shift = 10;

  /// Sets the entries to those of h J, with each state measured in units of its tolerance. The rows of the
  /// states that are not marked in `counts` are 0, so that those states stay out of the perturbation.
  template <class Target>
  SS_OUTLINE_ALONE void linearize(Target& entries) {
    AtHand<const Vector> state = *point_.y;
    if (!jacobian_) {
      P::jacobian(point_.t, state.data, point_.constants, entries.data);
    } else if (!has_jacobian_) {
      P::jacobian(point_.t, state.data, point_.constants, jacobian_->data);
      has_jacobian_ = true;
    }
    AtHand<Scales> of_row = of_row_, of_column = of_column_;
    const auto& y = whole(state);
    SS_FOR_OWN_ROLLED(i, unknowns<P>) {
      of_column[i] = 1;  // A cut (src/model/cuts.hpp) is no state, and has no tolerance.
      if (i < P::order) {
        const int place = place_of<P>(0, i);
        of_column[i] = tolerance_of<P>(place, y[place], *point_.settings);
      }
      of_row[i] = reciprocal(of_column[i]);
      if (i < P::differential_order) of_row[i] = select(counts[i], point_.h * of_row[i], Real(0));
    }
    const auto& row_scales = whole<0>(of_row);
    const auto& column_scales = whole<1>(of_column);
    for_each_own(entries, [&](auto k) {
      const Real entry = jacobian_ ? (*jacobian_)[k] : entries[k];
      entries[k] = finite_or_zero(entry * column_scales[P::entry_column(k)] * row_scales[P::entry_row(k)]);
    });
  }

  /// Sets threshold_ from the entries of h J. Then rewrites the entries so that shift * M - entries is the
  /// comparison matrix of is_dominated(), and returns that shift.
  template <class Target>
  SS_INLINE Real make_comparison(Real least, Target& entries) {
    Real diagonal = 0;
    for_each_own(entries, [&](auto k) {
      const int row = P::entry_row(k);
      if (row == P::entry_column(k) && row < P::differential_order) diagonal = diagonal + abs(entries[k]);
    });
    const Real threshold = threshold_ =
        max(point_.threshold, team_sum(diagonal) * Real(eigenvalue_rounding * Format<Scalar>::epsilon));
    least = max(least, threshold);
    for_each_own(entries, [&](auto k) {
      const Real entry = entries[k];
      const int row = P::entry_row(k);
      if (row != P::entry_column(k))
        entries[k] = abs(entry);
      else if (row >= P::differential_order)
        entries[k] = -abs(entry);
      else
        // The maximum is a lower bound on |z - entry| over all growing z with |z| >= least. The factorization
        // forms least - entries[k], and so gets that bound as its diagonal entry.
        entries[k] = least - max(threshold - entry, least - max(entry, Real(0)));
    });
    return least;
  }

  /// Factors shift * M - entries. Only the given `lanes` may fall back on an LU with pivoting. A small pivot
  /// does no harm here, since it only makes a growing mode stand out. A team that needs no pivoting stores no
  /// entries, and evaluates them again here, which saves it a trip to the GPU's main memory.
  SS_OUTLINE void factor(Mask lanes, Real shift, bool is_comparison = false) {
    if constexpr (can_factor_in_place<P>) {
      auto entries = factors_.sparse.entries_in_place();
      linearize(entries);
      if (is_comparison) shift = make_comparison(shift, entries);
      factors_.sparse.factor_in_place(shift);
    } else {
      factors_.dense = &dense_;
      factors_.factor(*entries_, shift, lanes);
    }
  }

  /// Returns the lanes on which z M - h J is diagonally dominant, in some scaling of the states, for every
  /// growing z with |z| >= least. No such z can then be an eigenvalue.
  ///
  /// The test forms a *comparison matrix*. Its diagonal holds the least modulus that each diagonal entry can
  /// have for such z, and its other entries are -|h J_ij|. Dominance is proved if all pivots of that matrix
  /// are positive.
  SS_INLINE Mask is_dominated(Real least) {
    if (entries_) {
      linearize(*entries_);
      least = make_comparison(least, *entries_);
    }
    // All lanes are factored, and none may pivot, since the proof reads the pivots of the plain LU.
    factor(/*lanes=*/false, least, /*is_comparison=*/true);
    Mask positive = true;
    SS_FOR_OWN_ROLLED(i, unknowns<P>) {
      const Real inverse_pivot = factors_.sparse.inverse_pivot(i);
      positive = positive && inverse_pivot > Real(0) && is_finite(inverse_pivot);
    }
    return team_all(positive);
  }

  /// Sets x to a * (s M - A)^-1 x - x, where A is h J minus the threshold, and s is the shift of the current
  /// factors. With a = 2 s this is one trapezoidal step. With a = s it multiplies a mode by z / (s - z),
  /// which removes the modes that are slower than s.
  SS_INLINE void transform(Real a, Part& x) const {
    // A call that is not inlined passes x through the stack. That saves registers, so it is used wherever a
    // thread has a stack anyway.
    if constexpr (P::holds_bench)
      call_transform(a, x);
    else
      transform_in_line(a, x);
  }
  SS_OUTLINE void call_transform(Real a, Part& x) const { transform_in_line(a, x); }
  SS_INLINE void transform_in_line(Real a, Part& x) const {
    Part solution = x;
    factors_.solve(solution.data);
    SS_FOR_OWN(i, P::differential_order) x[i] = fma(a, solution[i], -x[i]);
  }

  /// Factors the matrix for this shift, applies transform() several times to the perturbation, and updates
  /// its size and its modulus. The modulus comes from the last application: if a trapezoidal step multiplies
  /// a mode by c, then |z| = shift * |c - 1| / |c + 1|.
  SS_OUTLINE_ALONE void carry(Mask lanes, Real shift, Real a, Perturbation& perturbation) {
    auto& [direction, size, modulus] = perturbation;
    factor(lanes, shift + threshold_);
    Part x = direction;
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
      direction[i] = select(lanes && is_usable, x[i] * inverse, direction[i]);
    size = select(lanes, min(size * norm, Real(1 / Format<Scalar>::tiny)), size);
    constexpr float widest_ratio = 1e4F;
    const Real ratio =
        min(max(Real(1 / widest_ratio), team_norm(difference) * rough_reciprocal(team_norm(sum))),
            Real(widest_ratio));
    modulus = select(lanes, select(is_usable, shift * ratio, shift), modulus);
  }

  /// Returns a state's component of the initial perturbation. It is a pseudo-random number from -0.5 to 1,
  /// and is the same in every run.
  static SS_INLINE Scalar seed_of(int state) {
    unsigned bits = (static_cast<unsigned>(state) + 1) * 0x9E3779B1U;
    bits = (bits ^ bits >> 15) * 0x85EBCA6BU;
    return static_cast<Scalar>((bits ^ bits >> 13) >> 22) * Scalar(1.5 / 1024) - Scalar(0.5);
  }

  /// Carries a new perturbation through rising shifts, until it dies out or the shift is well above the
  /// modulus of what is left. That is one *sweep* through the shifts, and it is repeated while it makes
  /// progress. Returns the lanes on which the perturbation survives.
  SS_INLINE Mask filter(Mask lanes, Real least) {
    constexpr int most_sweeps = 3, most_shifts = 24;
    // The second shift is first_ratio times the first, and each later one is `ratio` times the one before.
    constexpr float first_ratio = 4, ratio = 16;
    // A further sweep is worthwhile if the last one shrank the perturbation by at least this factor.
    constexpr float least_progress = 0.1F;
    AtHand<Perturbation> probe = perturbation_;
    SS_FOR_OWN_ROLLED(i, P::order)
      probe.direction[i] = i < P::differential_order ? select(counts[i], Real(seed_of(i)), Real(0)) : Real(0);
    probe.size = probe.modulus = 1;
    Mask sweeping = lanes;
    for (int sweep = 0; sweep < most_sweeps && any(sweeping); ++sweep) {
      const Real size_before = probe.size;
      Real shift = least;
      Mask rising = sweeping;
      // The first shift removes the modes that are too slow to matter.
      SS_ROLLED
      for (int count = 0; count <= most_shifts && any(rising); ++count) {
        const bool is_first = count == 0;
        carry(rising, shift, is_first ? shift : shift + shift, probe);
        rising = rising && probe.is_alive() && (Mask(is_first) || probe.modulus * Real(first_ratio) > shift);
        shift = shift * Real(is_first ? first_ratio : ratio);
      }
      // The first sweep need not show progress, since a decaying perturbation may swell at first as it passes
      // from one state to another.
      sweeping = sweeping && probe.is_alive() &&
                 (Mask(sweep == 0) || probe.size < Real(least_progress) * size_before);
    }
    if (team_size > 1 && any(probe.is_alive())) perturbation_ = probe;
    return lanes && probe.is_alive();
  }

  /// Returns |z| of the fastest growing mode that survived the filter, or 0 if the survivors are only
  /// oscillations that hardly decay. Each round puts the shift next to the estimated modulus, and applies
  /// Arnoldi's method (ritz.hpp). An estimate is accepted once it is near the shift, where it is accurate.
  SS_OUTLINE Real identify(Mask lanes) {
    constexpr int most_rounds = 8;
    constexpr float offset = 1.5F;  // This factor keeps the shift from landing on a real eigenvalue.
    constexpr float accurate_within = 4, plain_growth = 100;
    constexpr Scalar settled_residual = sizeof(Scalar) == 8 ? 1e-6 : 1e-4;
    AtHand<Perturbation> probe = perturbation_;
    probe.size = 1;
    Real rate = 0;
    SS_ROLLED
    for (int round = 0; round < most_rounds && any(lanes); ++round) {
      const Real shift = probe.modulus * Real(offset), a = shift + shift;
      carry(lanes, shift, a, probe);
      AtHand<Projection> projection = projection_;
      projection.project(probe.direction, [&](Part& x) { transform(a, x); });
      // This is |z| / shift for the fastest growing mode, or 0 if none grows.
      const Real share = select(probe.is_alive(), projection.fastest_growth(), Real(0));
      rate = select(lanes, share * shift, rate);
      const Mask grows = share > Real(0);
      probe.modulus = select(lanes && grows, rate, probe.modulus);
      const Mask is_accurate = share < Real(accurate_within) && share > Real(1 / accurate_within);
      lanes = lanes && probe.is_alive() && !is_accurate &&
              (grows || !(projection.residual() < Real(settled_residual)));
    }
    // So small a projection cannot separate many modes of similar modulus. If the rounds have not settled the
    // question, the growth of the perturbation itself decides.
    return select(lanes && probe.size > Real(plain_growth), max(rate, probe.modulus), rate);
  }

  TestedPoint<P> point_;
  bool has_jacobian_;
  // A test such as `if (jacobian_)` asks whether this kernel has the member, not whether it has been set.
  Optional<team_size == 1, Entries> jacobian_;          // J at the point, once has_jacobian_ is true.
  Optional<!can_factor_in_place<P>, Entries> entries_;  // The result of linearize() or make_comparison().
  Scales of_row_, of_column_;
  Projection projection_;
  Factors<P, Real, /*in_memory=*/true> factors_;
  typename decltype(factors_)::Dense dense_;
  Real threshold_;  // The point's threshold, or the rounding error of the rates if that is larger.
  Perturbation perturbation_;
};

}  // namespace stiffsweep::kernel
