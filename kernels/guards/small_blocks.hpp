// This file checks the small blocks of the Jacobian for growth at each step, through their characteristic
// polynomials (screen.hpp). growth_watch.hpp explains blocks, and growth.hpp explains rates.
// kernels/control/standing.hpp says when a state *has digits* or *rests*, and defines its *pace*.
#pragma once

#include "kernels/guards/growth.hpp"
#include "kernels/guards/screen.hpp"

namespace stiffsweep::kernel {

/// The check has two levels. glance() is cheap, and finds nearly every step harmless. look_closer() settles
/// most of the others. A polynomial describes only its block as a whole, so a step that raises a question
/// about some of a block's states is left to a GrowthTest.
template <class P>
struct SmallBlocks {
  SS_TYPES_OF(P);

  struct Findings {
    /// Whether the polynomials do not tell enough, so that a GrowthTest is needed.
    Mask needs_test = false;
    /// Whether a block that may grow has a state that seems to rest.
    Mask rests = false;
    /// The rate of the fastest growing mode. It is left at 0 if that rate is well below the limit.
    Real rate = 0;
  };

  /// The coefficients of the characteristic polynomials of all small blocks, one block after another.
  using Coefficients = Array<Real, P::small_block_states>;

  StepInHistory<P> step;
  const Coefficients& coefficients;
  Real limit;  ///< The largest rate that a growing mode may have in this step.

  /// Returns the lanes that need look_closer(). They have a block that may grow, and either its rate is near
  /// the limit or above it, or its states may lack digits.
  SS_INLINE Mask glance(Mask lanes) const {
    Mask unclear = false;
    for_each_unstable_block(lanes, [&](Mask unstable, const auto& screen, int first) {
      unclear = unclear || (unstable && (is_near_limit(screen) || may_lack_digits(screen, first)));
    });
    return unclear;
  }

  /// Measures the rates of the fast blocks, and examines the states of the blocks that may lack digits.
  SS_INLINE Findings look_closer(Mask lanes) const {
    Findings findings;
    for_each_unstable_block(lanes, [&](Mask unstable, const auto& screen, int first) {
      if (const Mask is_fast = unstable && is_near_limit(screen); any(is_fast))
        measure_rate(is_fast, screen, first, findings);
      if (const Mask is_suspect = unstable && may_lack_digits(screen, first); any(is_suspect))
        examine_states(is_suspect, screen, first, findings);
    });
    return findings;
  }

 private:
  /// Calls visit(lanes, screen, first) for each block that may grow. `screen` is the block's polynomial. The
  /// block's states are listed in P::small_block_state from the index `first` on.
  template <class Visit>
  SS_INLINE void for_each_unstable_block(Mask lanes, const Visit& visit) const {
    screen_blocks<1>(lanes, step.threshold(), 0, visit);
  }

  /// Screens the blocks of size n, and then the larger ones.
  template <int n, class Visit>
  SS_INLINE void screen_blocks(Mask lanes, Real threshold, int first, const Visit& visit) const {
    SS_UNROLL_SMALL
    for (int block = 0; block < P::small_blocks(n); ++block, first += n) {
      const Screen<Real, n> screen(coefficients.data + first, step.h, threshold);
      if (const Mask unstable = lanes && !screen.is_stable(); any(unstable)) visit(unstable, screen, first);
    }
    if constexpr (n < largest_small_block) screen_blocks<n + 1>(lanes, threshold, first, visit);
  }

  /// Returns the lanes on which a mode may be near the limit, or above it. Rates a little below the limit are
  /// included, because GrowthWatch bounds the next step only if the rate has been measured. Once a step had
  /// been shortened to meet the limit, the next one would otherwise grow again and be rejected.
  template <int n>
  SS_INLINE Mask is_near_limit(const Screen<Real, n>& screen) const {
    constexpr double share_of_limit = 0.7;
    return !screen.is_resolved(Real(share_of_limit) * limit);
  }

  /// Returns the lanes on which examine_states() might find something. This test is quicker, and errs on the
  /// safe side. The screen is passed only for its size n.
  template <int n>
  SS_SHARED Mask may_lack_digits(const Screen<Real, n>& /*screen*/, int first) const {
    const Real elapsed = step.elapsed();
    Mask one_may = false, all_may_rest = true;
    SS_UNROLL
    for (int k = 0; k < n; ++k) {
      const int i = P::small_block_state(first + k);
      const StateInStep<Real> state = step.state(i);
      one_may = one_may || state.may_be_negligible() || step.has_lost_sensitivity(i) ||
                state.may_be_slower_than(assumed_rate_at_rest, elapsed);
      all_may_rest = all_may_rest && state.may_be_slower_than(1, elapsed);
    }
    return one_may || all_may_rest;
  }

  /// Takes the block's rate from its polynomial, or asks for a GrowthTest. The polynomial does not suffice if
  /// its roots are inaccurate, or if a state has never moved and so has to be left out.
  template <int n>
  SS_SHARED void measure_rate(Mask lanes, const Screen<Real, n>& screen, int first,
                              Findings& findings) const {
    Mask has_rate = lanes && screen.has_sharp_roots();
    SS_UNROLL
    for (int k = 0; k < n; ++k)
      has_rate = has_rate && step.state(P::small_block_state(first + k)).has_moved();
    findings.rate = select(has_rate, max(screen.growth_rate(limit), findings.rate), findings.rate);
    findings.needs_test = findings.needs_test || (lanes && !has_rate);
  }

  /// Looks for negligible and for resting states in a block that may grow, and notes them in the findings.
  template <int n>
  SS_SHARED void examine_states(Mask lanes, const Screen<Real, n>& screen, int first,
                                Findings& findings) const {
    const Real elapsed = step.elapsed();
    Mask lacks_digits = false;
    Real least_pace = infinity<Scalar>(), most_pace = 0;
    SS_ROLLED
    for (int k = 0; k < n; ++k) {
      const int i = P::small_block_state(first + k);
      const StateInStep<Real> state = step.state(i);
      lacks_digits =
          lacks_digits || (state.has_moved() && state.is_negligible()) || step.has_lost_sensitivity(i);
      const Real pace = state.pace(elapsed);
      least_pace = min(pace, least_pace);
      most_pace = max(pace, most_pace);
    }

    // A single state also seems to rest while it turns around, or while it lags behind the others. So a block
    // seems to rest if all its states have a pace below 1, or if one has a pace below the far smaller
    // assumed_rate_at_rest. It must also have a mode that may be faster than about half the least pace. A
    // test is needed at once only if all states rest and the step is long for the mode. Otherwise GrowthWatch
    // waits for a second step in which the block seems to rest.
    constexpr float rate_of_short_step = 0.25F;
    const Real least_rate = Real(0.5) * max(least_pace - screen.threshold, Real(0));
    const Mask all_rest = most_pace < Real(1);
    const Mask rests =
        lanes && (all_rest || least_pace < Real(assumed_rate_at_rest)) && !screen.is_resolved(least_rate);
    findings.rests = findings.rests || rests;
    findings.needs_test = findings.needs_test || (lanes && lacks_digits) ||
                          (rests && all_rest && !screen.is_resolved(Real(rate_of_short_step)));
  }
};

}  // namespace stiffsweep::kernel
