// This file keeps steps from passing over pairs of roots, and notices roots that pile up. A root function
// tells when an event or a switch is due. Its value is called its *margin*, and is negative before the root.
// The reference back end uses this file too.
#pragma once

#include "kernels/control/search.hpp"
#include "kernels/control/step_size.hpp"

namespace stiffsweep::kernel {

/// Returns the longest next step that a root function allows, given its last three margins, which lie
/// `spacing` apart. `on_time_alone` says that the function reads no states.
///
/// A margin that rises through zero and falls again between two samples would go unseen. So the margin is
/// extrapolated by a parabola, and the step may end only a little past the parabola's root. To be safe, the
/// parabola is always bent toward zero, whatever the sign of the measured curvature.
template <class Real>
SS_INLINE Real step_before_root(Real older, Real old, Real margin, Real spacing, bool on_time_alone) {
  // All lengths except `spacing` are counted in intervals between samples. The step aims beyond the root by
  // the factor `overshoot`, so that the steps reach it and do not creep up on it.
  constexpr double overshoot = 1.5;
  // A margin in time alone can turn without the error control noticing. So unless it is clearly straight, it
  // is extrapolated by at most two steps. It may cut the step down to a tenth.
  constexpr float straight_enough = 1e-3F, furthest_if_curved = 2 * intervals,
                  shortest_on_time = 0.1F * intervals;
  // A margin that reads the states is mostly resolved by the error control, and it may approach zero forever.
  // So it never shortens the step, and can only limit the step's growth to a factor of 1.2.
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

/// Events and switches count as piled up after this many rapid restarts in a row.
constexpr int most_rapid_restarts = 100;

/// Returns whether a restart is *rapid*. That is so if the clock has moved since the previous restart by less
/// than a billionth of the time so far, or by only a few rounding errors of the clock or of the whole
/// interval.
template <class Real>
SS_INLINE auto is_rapid(Real clock, Real previous_restart, Real start, Real end) {
  constexpr float share_of_elapsed = 1e-9F, share_of_span = 1e-15F, smallest_steps = 8;
  return clock - previous_restart <=
         fma(Real(share_of_elapsed), clock - start,
             fma(Real(share_of_span), end - start, Real(smallest_steps) * smallest_step(clock)));
}

/// Returns how many steps may end at a root before the events and switches are blamed for using up the
/// attempts. Above that number, a system that runs out of attempts ends as too_many_events. Doses and the
/// other stops of the schedule do not count.
SS_INLINE int most_blameless_crossings(int attempts) { return 1 + attempts / 8; }

}  // namespace stiffsweep::kernel
