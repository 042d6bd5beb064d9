// Deals with the systems that may have met a singular point, where f is infinite or undefined. Such a system
// can often get past the point by a *leap*, which is a very short implicit Euler step.
// kernels/control/leap.hpp has the numerics.
#pragma once

#include "kernels/control/leap.hpp"
#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

/// This holds a copy of the parts of a record that are needed at a singular point. The rare work below is
/// done on the copy, since passing a reference to the record would keep the record out of the registers on
/// all other steps.
template <class P>
struct SingularityCase {
  SS_TYPES_OF(P);

  Vector y;
  Array<Real, P::constants> constants;
  Real now, stop, span;
  Mask lanes, is_stalled, is_restarting;

  // settle() reports its findings in these masks.
  Mask outruns_clock = false, has_no_way_out = false, has_moved = false;

  /// Examines f near the present point. It moves `y` on the lanes that can reach a nearby root, and moves
  /// both `y` and `now` on the lanes that can leap.
  SS_OUTLINE_ON_CPU void settle(const Settings& settings) {
    const Real direction = settings.direction.as<Scalar>();
    const auto rates = [&](Real clock, const Vector& point, Vector& f) {
      P::rhs(direction * clock, point.data, constants.data, f.data);
      SS_FOR_OWN_ROLLED(i, P::differential) f[i] = direction * f[i];
    };
    const auto is_crossed = [&](const Vector& point) {
      typename Discontinuities<P>::Margins margins;
      P::root_margins(direction * now, point.data, constants.data, margins.data);
      return margins[P::roots] != Real(0);
    };
    const Vector start = y;
    Vector tolerances;
    SS_FOR_OWN_ROLLED(i, P::states) tolerances[i] = tolerance_of<P>(i, y[i], settings);
    Neighbourhood here(now, span, start, tolerances, P::differential, rates);

    const auto found = here.survey(settings.rtol.as<Scalar>());
    outruns_clock = lanes && !is_restarting && found.outruns_clock;
    if (P::can_cross) has_moved = here.reach_root(lanes && !is_restarting && !outruns_clock, y, is_crossed);
    const Mask tries_leap = is_stalled && !outruns_clock && !has_moved;
    const Real length = here.leap(tries_leap, stop - now, y);
    has_no_way_out = tries_leap && length == Real(0) && !found.is_fast;
    has_moved = has_moved || length > Real(0);
    now = select(length > Real(0) && length == stop - now, stop, now + length);
  }
};

/// Lets the stalled systems leap if they can, and marks those that have moved for a restart. It ends the
/// systems that cannot go on, and those whose f changes too fast in time for fine steps to follow.
template <class P>
SS_INLINE void pass_singular_points(Record<P>& record, const Settings& settings) {
  using Mask = typename Record<P>::Mask;
  const Mask has_fine_steps = is_fine(record.clock.adaptive->step_size, record.clock.now);
  const Mask is_stalled = record.running && *record.is_stalled,
             lanes = is_stalled || (record.running && has_fine_steps);
  if (!SS_RARELY(any(lanes))) return;
  SingularityCase<P> copy{.now = record.clock.now,
                          .stop = record.next_stop(settings),
                          .span = record.end_of_run(settings) - record.start_of_run(settings),
                          .lanes = lanes,
                          .is_stalled = is_stalled,
                          .is_restarting = record.restart};
  assign(copy.y, record.y);
  assign(copy.constants, record.system.constants);
  copy.settle(settings);

  record.end(copy.outruns_clock, Status::step_too_small);
  record.end(copy.has_no_way_out, Status::not_finite);
  assign(record.y, copy.y);
  record.clock.now = copy.now;
  record.clock.start_steps(copy.has_moved);
  record.restart = record.restart || copy.has_moved;
  *record.is_stalled = false;
  // The constants have not changed. But copying them back frees their registers on a GPU during the work
  // above.
  if (on_gpu) assign(record.system.constants, copy.constants);
}

}  // namespace stiffsweep::kernel
