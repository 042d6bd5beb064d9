// Deals with the systems that may have met a singular point. kernels/control/leap.hpp has the numerics.
#pragma once

#include "kernels/control/leap.hpp"
#include "kernels/driver/record.hpp"

namespace stiffsweep::kernel {

/// A copy of some systems. The rare work below is done on this, since a reference to the record would keep
/// that out of the registers on all other steps.
template <class P>
struct SingularityCase {
  SS_TYPES_OF(P);

  Vector y;
  Array<Real, P::constants> constants;
  Real now, stop, span;
  Mask lanes, is_stalled, is_restarting;

  // These are the verdicts.
  Mask outruns_clock = false, has_no_way_out = false, has_moved = false;

  /// Moves y and now, on the lanes that reach a root or leap.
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

/// Lets the systems that are stalled leap if they can, and marks those for a restart. Ends those that cannot
/// go on, and those whose fine steps cannot follow f in time.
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
  // Taking the same values back leaves their registers to that work.
  if (on_gpu) assign(record.system.constants, copy.constants);
}

}  // namespace stiffsweep::kernel
