// Screens the small blocks of the Jacobian at each step, by their characteristic polynomials.
#pragma once

#include "kernels/guards/growth.hpp"
#include "kernels/guards/screen.hpp"

namespace stiffsweep::kernel {

/// A glance at the polynomials clears nearly every step, and a closer look settles most of the others. They
/// cannot single out some states of a block, and leave the steps that call for that to a GrowthTest.
template <class P>
struct SmallBlocks {
  SS_TYPES_OF(P);

  struct Findings {
    Mask needs_test = false;  ///< The polynomials do not tell enough.
    Mask rests = false;       ///< A block that may grow has a state that seems to be at rest.
    Real rate = 0;            ///< It is 0 unless a mode grows nearly as fast as a step allows, or faster.
  };

  /// It holds the characteristic polynomials of all small blocks.
  using Coefficients = Array<Real, P::small_block_states>;

  StepInHistory<P> step;
  const Coefficients& coefficients;
  Real limit;  ///< It is the largest rate that the step may have.

  /// Returns the lanes that need a closer look.
  SS_INLINE Mask glance(Mask lanes) const {
    Mask unclear = false;
    for_each_unstable_block(lanes, [&](Mask unstable, const auto& screen, int first) {
      unclear = unclear || (unstable && (is_near_limit(screen) || may_lack_digits(screen, first)));
    });
    return unclear;
  }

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
  /// Calls visit(lanes, screen, first) for each block that may grow, whose states start at `first`.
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

  /// A step that is held at its limit must keep getting a rate, or it would grow and be rejected in turn.
  template <int n>
  SS_INLINE Mask is_near_limit(const Screen<Real, n>& screen) const {
    constexpr double share_of_limit = 0.7;
    return !screen.is_resolved(Real(share_of_limit) * limit);
  }

  /// This quick test holds at least where examine_states() would find anything.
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

    // One state also seems to rest while it turns round, or while it lags behind the others. So it takes a
    // slower pace to count, and a first such step needs no test unless it is long and all states rest.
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
