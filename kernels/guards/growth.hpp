// This file tests one step for growing modes, and decides what they mean for the system.
//
// A *mode* is an eigenvalue lambda of the Jacobian with its eigenvector. Its *rate* is z = h lambda, since
// the exact solution multiplies the mode by exp(z) in a step of length h. As a real number, "rate" means |z|.
// (The searches measure z from StepInHistory::threshold(), which is nearly 0 until the last few steps.) The
// test answers two questions.
//
// 1. How fast is the fastest growing mode? While such a mode is below the tolerance, the error control does
//    not see it, and an L-stable method with a long step damps it. So the step must be short enough to
//    resolve each eigenvalue in the right half-plane.
// 2. Does a mode grow out of a value that *has no digits*, which means that the error that the tolerances
//    allow is a sizeable share of it? Shorter steps cannot correct that, so the system must be solved again
//    with smaller tolerances. Such a value is either a *negligible* state near zero, or the distance of a
//    *resting* state from its equilibrium.
//
// kernels/control/standing.hpp defines negligible and resting states, and their origin, reach and pace.
// growth_watch.hpp explains small and large blocks, and decides when to test. docs/guards.md derives both
// rules.
#pragma once

#include "kernels/guards/history.hpp"
#include "kernels/guards/modes.hpp"

namespace stiffsweep::kernel {

/// The findings of the tests of one step.
template <class Real>
struct Growth {
  using Mask = typename Lanes<Real>::Mask;

  /// The rate |z| of the fastest growing mode, or 0 if none was found.
  Real rate = 0;
  /// Whether negligible states feed their own growth.
  Mask below_atol = false;
  /// The rate at which the resting states feed their own growth, or 0 if they do not.
  Real rate_at_rest = 0;
};

/// A step from (t, y) to (t + h, y_new), together with the History of its states.
template <class P>
struct StepInHistory {
  SS_TYPES_OF(P);

  /// `last_jump` is the time at which an event or a dose last changed a state, or else the start time.
  Real t, h, last_jump;
  const Vector &y, &y_new, &origin, &reach;
  const Settings& settings;

  template <class Place>
  SS_INLINE StateInStep<Real> state(Place i) const {
    return {y[i], y_new[i], origin[i], reach[i], atol_of<P>(i, settings), settings};
  }

  /// Returns the lanes on which a sensitivity of state i once had digits, and is now negligible.
  SS_INLINE Mask has_lost_sensitivity(int i) const {
    Mask result = false;
    // The tangent of a Lyapunov exponent is exempt. Only its length matters, and all of its modes except one
    // are expected to fade.
    if (P::has_tangent) return result;
    SS_ROLLED
    for (int copy = 1; copy < P::copies; ++copy)
      result = result || state(place_of<P>(copy, i)).has_lost_digits();
    return result;
  }

  /// Returns the time from the start of the run to the end of this step, in units of h. A subject has its own
  /// interval, which is not known here, so its time counts from its last jump.
  SS_INLINE Real elapsed() const {
    const Real start =
        P::has_subjects ? last_jump : Real(settings.direction.as<Scalar>() * settings.start.as<Scalar>());
    return (t + h - start) * rough_reciprocal(h);
  }

  /// Returns the *threshold*: a mode counts as growing if the real part of its rate exceeds this. A slower
  /// mode gains too little to matter in the time that remains. The end is not known for a subject or for the
  /// cell of a Stepper, so they get a fixed threshold.
  SS_INLINE Real threshold() const {
    if (P::has_cells || P::has_subjects) return Scalar(least_growth_in_step_of_cell);
    const Real end = settings.direction.as<Scalar>() * settings.end.as<Scalar>();
    return Real(least_growth_to_come) * h * rough_reciprocal(end - t);
  }
};

/// Tests one step, by searching several subsets of the states for growing modes. Call describe(), and then
/// run(). The object holds only scratch space.
template <class P>
class GrowthTest {
 public:
  SS_TYPES_OF(P);

  /// Prepares a test of the blocks of one kind, by classifying each state. The step's states and the
  /// constants must stay alive until run() has returned.
  SS_OUTLINE_ON_CPU void describe(const StepInHistory<P>& step, const Array<Real, P::constants>& constants,
                                  BlockKind kind) {
    threshold_ = step.threshold();
    assumed_rate_ = kind == BlockKind::small ? Scalar(1) : Scalar(assumed_rate_at_rest);
    search_.look_at({step.t + step.h, step.h, threshold_, &step.y_new, constants.data, &step.settings});
    least_rate_ = least_rate_without_digits((step.t + step.h - step.last_jump) / step.h);
    const Real elapsed = step.elapsed();
    // Growth is excused if are_running_out() holds, which it never does once the least loss is -1. Outside a
    // thorough pass, only one of many steps is tested for the large blocks, so that step must not be excused.
    least_loss_ = kind == BlockKind::small || step.settings.guards.thorough ? 1 : -1;
    largest_loss_ = 0;
    // This loop is separate because other threads of a team own the sensitivities of a state. All threads
    // therefore go through the states together.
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

  /// Runs the searches, and adds what they find to `growth`. A mode whose rate is below 1.3 times `limit` may
  /// be overlooked (see ModeSearch::may_grow()). `coarse` is the rate above which the steps are too long to
  /// follow the growth of a negligible state, even if it is only a `seed` (see Standing).
  SS_OUTLINE_ON_CPU void run(Mask lanes, Real limit, Real coarse, Growth<Real>& growth) {
    coarse_rate_ = coarse;
    // The first search covers all states that have moved. The threshold rises as the time runs out, and near
    // the end it is close to the limit. It then costs little more to look for all modes that count, including
    // the slow ones. If that finds none, the subsets below need no search.
    constexpr float reach_of_one_shift = 16;
    const Mask is_late = threshold_ * Real(reach_of_one_shift) > limit;
    const Real rate = rate_among(lanes, select(is_late, min(least_rate_, limit), limit),
                                 [&](auto i) { return standings_[i] >= code(plain); });
    growth.rate = max(rate, growth.rate);
    assumed_rate_ = min(max(rate, assumed_rate_), Real(1));
    const Mask is_coarse = rate > coarse_rate_;

    // On most other steps, one more search shows that nothing grows among the negligible and the resting
    // states together. Only if that fails are the two groups searched separately.
    choose([&](auto i) { return is_negligible(i) || rests(i); });
    lanes = search_.may_grow(lanes && (rate > Real(0) || !is_late), least_rate_);
    if (!any(lanes)) return;
    growth.below_atol = grows_below_atol(lanes, is_coarse) || growth.below_atol;
    const Real at_rest = rate_at_rest(lanes);
    growth.rate_at_rest = max(at_rest, growth.rate_at_rest);
  }

 private:
  /// The *standing* of a state says how far its value can be trusted. The list runs from the least to the
  /// most worrying.
  enum Standing {
    exact,  ///< The state has never moved, or lies outside the tested blocks. The searches hold it fixed.
    plain,  ///< The state has digits.
    seed,   ///< The state is negligible, but short steps follow its growth well enough.
    lost,   ///< The state is negligible, and so inaccurate that only a smaller atol can help.
  };

  /// Returns a standing as a number, so that each lane can hold its own.
  static SS_INLINE Real code(Standing standing) { return static_cast<Scalar>(standing); }

  /// Selects the states among which the next search looks.
  template <class IsChosen>
  SS_INLINE void choose(const IsChosen& is_chosen) {
    SS_FOR_OWN_ROLLED(i, P::differential_order) search_.counts[i] = is_chosen(i);
  }

  /// Returns the rate of the fastest growing mode among the chosen states, while the others are held fixed.
  /// Rates below about 1.3 times `least` may be overlooked.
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

  /// Returns the lanes on which the lost states grow and are not merely running out, or on which the
  /// negligible states grow faster than coarse_rate_. `is_coarse` marks the lanes that have such a fast mode
  /// at all.
  SS_INLINE Mask grows_below_atol(Mask lanes, Mask is_coarse) {
    const Real of_lost = rate_among(lanes, least_rate_, [&](auto i) { return standings_[i] == code(lost); });
    const Mask from_lost = lanes && of_lost > least_rate_;
    lanes = lanes && is_coarse && !from_lost;
    const Real of_seeds = rate_among(lanes, coarse_rate_, [&](auto i) { return is_negligible(i); });
    return (from_lost && !are_running_out(least_loss_, largest_loss_, of_lost)) ||
           (lanes && of_seeds > coarse_rate_);
  }

  /// Returns the rate at which the resting states grow, or 0. A state rests if its pace is below the rate of
  /// the mode, so the first search has to assume a rate. If it finds a slower mode, fewer states rest at that
  /// rate, and the search is repeated among them.
  SS_INLINE Real rate_at_rest(Mask lanes) {
    const auto search = [&](Mask wanted) {
      const Real rate = rate_among(wanted, least_rate_, [&](auto i) { return rests(i); });
      // The search measures the rate from the threshold, so the threshold is added back.
      return select(wanted && rate > least_rate_, rate + threshold_, Real(0));
    };
    const Real rate = search(lanes);
    const Mask is_slow = rate > Real(0) && rate < assumed_rate_;
    assumed_rate_ = rate;
    const Real among_fewer = search(is_slow);
    return select(is_slow, among_fewer, assumed_rate_);
  }

  ModeSearch<P> search_;
  // These are members, since a local value that outlasts a call would cost each thread of a GPU registers.
  // - least_rate_ is the least rate at which growth from a value without digits counts.
  // - assumed_rate_ is the rate with which the paces are compared.
  // - least_loss_ and largest_loss_ bound StateInStep::loss() over the negligible states.
  Real threshold_, least_rate_, assumed_rate_, coarse_rate_, least_loss_, largest_loss_;
  Array<Real, P::differential_order> standings_, paces_;
  Array<Mask, P::differential_order> has_lost_sensitivity_;
};

}  // namespace stiffsweep::kernel
