// Decides what the growing modes at the end of a step mean for a system.
//
// While such a mode is below the tolerance, the error control does not see it, and an L-stable method with a
// long step damps it. So the step has to resolve each eigenvalue in the right half-plane. And if the mode
// grows out of a value that has no digits, no step can mend that: the system has to be solved again with
// smaller tolerances. docs/guards.md derives both rules.
#pragma once

#include "kernels/guards/history.hpp"
#include "kernels/guards/modes.hpp"

namespace stiffsweep::kernel {

template <class Real>
struct Growth {
  using Mask = typename Lanes<Real>::Mask;

  Real rate = 0;            ///< It is |z| = h |lambda| of the fastest growing mode.
  Mask below_atol = false;  ///< Negligible states feed their own growth.
  Real rate_at_rest = 0;    ///< States that had come to rest within their tolerance grow at this rate.
};

/// A step as the driver has it, with the history of its states.
template <class P>
struct StepInHistory {
  SS_TYPES_OF(P);

  Real t, h, last_jump;
  const Vector &y, &y_new, &origin, &reach;
  const Settings& settings;

  template <class Place>
  SS_INLINE StateInStep<Real> state(Place i) const {
    return {y[i], y_new[i], origin[i], reach[i], atol_of<P>(i, settings), settings};
  }

  /// Whether a sensitivity of a state has had digits, and has lost them.
  SS_INLINE Mask has_lost_sensitivity(int i) const {
    Mask result = false;
    if (P::has_tangent) return result;  // Only its length matters, and all but one of its modes fade.
    SS_ROLLED
    for (int copy = 1; copy < P::copies; ++copy)
      result = result || state(place_of<P>(copy, i)).has_lost_digits();
    return result;
  }

  /// Returns the time from the start to the end of this step, in steps of its length. The run's interval is
  /// not that of a subject, which therefore counts from its last jump, and whose end is taken as unknown.
  SS_INLINE Real elapsed() const {
    const Real start =
        P::has_subjects ? last_jump : Real(settings.direction.as<Scalar>() * settings.start.as<Scalar>());
    return (t + h - start) * rough_reciprocal(h);
  }

  /// Returns the least real part of a rate that counts as growth, given the time that remains.
  SS_INLINE Real threshold() const {
    if (P::has_cells || P::has_subjects) return Scalar(least_growth_in_step_of_cell);
    const Real end = settings.direction.as<Scalar>() * settings.end.as<Scalar>();
    return Real(least_growth_to_come) * h * rough_reciprocal(end - t);
  }
};

/// Tests one step. It holds only scratch space.
template <class P>
class GrowthTest {
 public:
  SS_TYPES_OF(P);

  /// Prepares a test of the blocks of one kind. The step's states and the constants must outlast it.
  SS_OUTLINE_ON_CPU void describe(const StepInHistory<P>& step, const Array<Real, P::constants>& constants,
                                  BlockKind kind) {
    threshold_ = step.threshold();
    assumed_rate_ = kind == BlockKind::small ? Scalar(1) : Scalar(assumed_rate_at_rest);
    search_.look_at({step.t + step.h, step.h, threshold_, &step.y_new, constants.data, &step.settings});
    least_rate_ = least_rate_without_digits((step.t + step.h - step.last_jump) / step.h);
    const Real elapsed = step.elapsed();
    // Where only one of many steps is tested, that one must not be excused.
    least_loss_ = kind == BlockKind::small || step.settings.guards.thorough ? 1 : -1;
    largest_loss_ = 0;
    // A team has to look at the sensitivities of each state together, since other threads own them.
    SS_ROLLED
    for (int i = 0; P::copies > 1 && i < P::differential_order; ++i)
      set_component(has_lost_sensitivity_, i, step.has_lost_sensitivity(i));
    SS_FOR_OWN_ROLLED(i, P::differential_order) {
      const StateInStep<Real> own = step.state(i);
      const Mask has_lost_sensitivity = P::copies > 1 ? has_lost_sensitivity_[i] : Mask(false);
      const Mask is_lost = own.would_be_lost(kind == BlockKind::small, P::has_cells);
      Real standing = select(own.is_negligible(), select(is_lost, code(lost), code(seed)), code(plain));
      standing = select(own.has_moved(), standing, code(exact));
      standing = select(has_lost_sensitivity, code(lost), standing);
      standings_[i] = static_cast<BlockKind>(P::block_kind(i)) == kind ? standing : code(exact);
      paces_[i] = own.pace(elapsed);
      const Real loss = select(has_lost_sensitivity, Real(-1), own.loss());
      least_loss_ = select(is_negligible(i), min(loss, least_loss_), least_loss_);
      largest_loss_ = select(is_negligible(i), max(loss, largest_loss_), largest_loss_);
    }
    least_loss_ = team_min(least_loss_);
    largest_loss_ = team_max(largest_loss_);
  }

  /// Adds what it finds to `growth`. A rate below 1.3 times `limit` may be overlooked. Beyond the rate
  /// `coarse`, the steps no longer follow a seed.
  SS_OUTLINE_ON_CPU void run(Mask lanes, Real limit, Real coarse, Growth<Real>& growth) {
    coarse_rate_ = coarse;
    // Near the end, the threshold is close to the limit, so it costs little more to look for all modes that
    // count. If none grows among all states, the subsets are not searched.
    constexpr float reach_of_one_shift = 16;
    const Mask is_late = threshold_ * Real(reach_of_one_shift) > limit;
    const Real rate = rate_among(lanes, select(is_late, min(least_rate_, limit), limit),
                                 [&](auto i) { return standings_[i] >= code(plain); });
    growth.rate = max(rate, growth.rate);
    assumed_rate_ = min(max(rate, assumed_rate_), Real(1));
    const Mask is_coarse = rate > coarse_rate_;

    // On most other steps, one more search clears all the states that lack digits.
    choose([&](auto i) { return is_negligible(i) || rests(i); });
    lanes = search_.may_grow(lanes && (rate > Real(0) || !is_late), least_rate_);
    if (!any(lanes)) return;
    growth.below_atol = grows_below_atol(lanes, is_coarse) || growth.below_atol;
    const Real at_rest = rate_at_rest(lanes);
    growth.rate_at_rest = max(at_rest, growth.rate_at_rest);
  }

 private:
  /// What a state is to the test, from the least to the most worrying.
  enum Standing {
    exact,  ///< It has never moved, or it lies outside the tested blocks.
    plain,  ///< It has digits.
    seed,   ///< It is negligible, but short steps follow its growth well enough.
    lost,   ///< It is negligible, and so wrong that only a smaller atol can help.
  };

  static SS_INLINE Real code(Standing standing) { return static_cast<Scalar>(standing); }

  template <class IsChosen>
  SS_INLINE void choose(const IsChosen& is_chosen) {
    SS_FOR_OWN_ROLLED(i, P::differential_order) search_.counts[i] = is_chosen(i);
  }

  template <class IsChosen>
  SS_INLINE Real rate_among(Mask lanes, Real least, const IsChosen& is_chosen) {
    choose(is_chosen);
    return search_.fastest(lanes, least);
  }

  template <class Place>
  SS_INLINE Mask is_negligible(Place i) const {
    return standings_[i] >= code(seed);
  }
  template <class Place>
  SS_INLINE Mask rests(Place i) const {
    return standings_[i] == code(plain) && paces_[i] < assumed_rate_;
  }

  SS_INLINE Mask grows_below_atol(Mask lanes, Mask is_coarse) {
    const Real of_lost = rate_among(lanes, least_rate_, [&](auto i) { return standings_[i] == code(lost); });
    const Mask from_lost = lanes && of_lost > least_rate_;
    lanes = lanes && is_coarse && !from_lost;
    const Real of_seeds = rate_among(lanes, coarse_rate_, [&](auto i) { return is_negligible(i); });
    return (from_lost && !are_running_out(least_loss_, largest_loss_, of_lost)) ||
           (lanes && of_seeds > coarse_rate_);
  }

  /// Which states rest depends on the rate. A slower mode than was assumed is looked for again among fewer.
  SS_INLINE Real rate_at_rest(Mask lanes) {
    const auto search = [&](Mask wanted) {
      const Real rate = rate_among(wanted, least_rate_, [&](auto i) { return rests(i); });
      return select(wanted && rate > least_rate_, rate + threshold_, Real(0));
    };
    const Real rate = search(lanes);
    const Mask is_slow = rate > Real(0) && rate < assumed_rate_;
    assumed_rate_ = rate;
    const Real among_fewer = search(is_slow);
    return select(is_slow, among_fewer, assumed_rate_);
  }

  ModeSearch<P> search_;
  // These are members, since a value that outlasts a call would cost each thread of a GPU registers.
  Real threshold_, least_rate_, assumed_rate_, coarse_rate_, least_loss_, largest_loss_;
  Array<Real, P::differential_order> standings_, paces_;
  Array<Mask, P::differential_order> has_lost_sensitivity_;
};

}  // namespace stiffsweep::kernel
