// Keeps steps from passing over pairs of roots, and notices roots that pile up. The reference back end uses
// these too.
#pragma once

#include "kernels/control/search.hpp"
#include "kernels/control/step_size.hpp"

namespace stiffsweep::kernel {

/// The longest next step, as judged from three margins of a root function that lie `spacing` apart.
///
/// A margin that rises through zero and falls again between two samples goes unseen. So a parabola is laid
/// through the three, with its curvature turned toward zero to be safe, and the step may end a little past
/// the parabola's root.
template <class Real>
SS_INLINE Real step_before_root(Real older, Real old, Real margin, Real spacing, bool on_time_alone) {
  // All lengths but `spacing` are counted in sample intervals.
  constexpr double overshoot = 1.5;  // so that the step does reach the root, and does not creep up on it
  // Time alone can turn a margin without the error control noticing. So a margin that is not plainly straight
  // is extrapolated by at most two steps, and may cut the step down to a tenth.
  constexpr float straight_enough = 1e-3F, furthest_if_curved = 2 * intervals,
                  shortest_on_time = 0.1F * intervals;
  // The error control mostly resolves a margin on the states, and it may approach zero forever. So it can
  // only slow the step's growth, to a factor of 1.2.
  constexpr float shortest_on_states = 1.2F * intervals;

  const Real curvature = older - Real(2) * old + margin, slope = margin - old + Real(0.5) * curvature;
  const Real twice_distance = Real(2) * abs(margin);
  const Real reach =
      Real(overshoot) * twice_distance / (slope + sqrt(slope * slope + abs(curvature) * twice_distance));
  const Real trusted = select(abs(curvature) > Real(straight_enough) * abs(slope),
                              min(reach, Real(furthest_if_curved)), reach);
  const Real limit =
      spacing * (on_time_alone ? max(trusted, Real(shortest_on_time)) : max(reach, Real(shortest_on_states)));
  return select(reach >= Real(0), limit, Real(infinity<typename Lanes<Real>::Scalar>()));
}

/// Events and switches have piled up after this many restarts in a row that hardly moved the clock.
constexpr int most_rapid_restarts = 100;

/// Whether the clock has moved by less than a billionth of the time so far, or by a few rounding errors of
/// itself or of the whole interval.
template <class Real>
SS_INLINE auto is_rapid(Real clock, Real previous_restart, Real start, Real end) {
  constexpr float share_of_elapsed = 1e-9F, share_of_span = 1e-15F, smallest_steps = 8;
  return clock - previous_restart <=
         fma(Real(share_of_elapsed), clock - start,
             fma(Real(share_of_span), end - start, Real(smallest_steps) * smallest_step(clock)));
}

/// A system that runs out of attempts blames its events and switches, if more steps than this have ended at
/// one of their roots. Doses and the other stops of the schedule do not count.
SS_INLINE int most_blameless_crossings(int attempts) { return 1 + attempts / 8; }

}  // namespace stiffsweep::kernel
