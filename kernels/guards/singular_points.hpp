// This file estimates the error that a step has made by passing a kink, a pole or a narrow feature of f. A
// *feature* is the middle of a bump or a ramp in the states, such as that of exp(-u^2) or tanh(u).
//
// The stages may all lie on one side of a kink, or on both sides of a pole, and then the method's error
// estimate misses it. So each such place has a *margin*, which is a formula that changes sign there, such as
// a denominator or the argument of abs (src/guards/singular_points.cpp). Wherever a margin changes sign along
// the step, f is *probed*: it is evaluated at five points around that place. The fourth difference of those
// values gives an error for the step.
//
// - The error of a kink shrinks with the step.
// - The error of a pole does not shrink, so no step can pass a pole.
// - A feature adds an error until the steps are short enough to resolve it.
// - A harmless point, such as a removable singularity, adds no error.
//
// A feature may also lie in the condition of an event or a switch, where it does not show in f. So the root
// functions are tested at each such place too.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/control/search.hpp"

namespace stiffsweep::kernel {

/// A place in the step is given by theta, which runs from 0 at its start to 1 at its end. `interpolate(lanes,
/// theta, y)` must store the states at theta into y.
template <class P, class Interpolate>
struct SingularPoints {
  SS_TYPES_OF(P);
  using Margins = Array<Real, P::singular_points>;

  Context<P> context;
  Interpolate interpolate;

  /// Returns the largest error among the singular points that the step passes, in units of the tolerance. The
  /// result is 0 outside the given lanes.
  SS_SHARED Real error(Mask lanes) const {
    // A stiff solution may cross a kink and return within one step, so with kinks the step is examined in
    // several parts. A solution cannot do that at a pole. The parts are the quarters of the step (`intervals`
    // in search.hpp).
    const int parts = P::kinks > 0 ? intervals : 1;
    Real error = 0;
    Margins before = margins_at(0, context.attempt.y);
    SS_ROLLED
    for (int part = 1; part <= parts; ++part) {
      const Real end = Scalar(part) / parts;
      Margins after = part == parts ? margins_at(end, context.attempt.y_new) : margins_at(lanes, end);
      if (P::features > 0 && part < parts) postpone_features(before, after);
      Real start = Scalar(part - 1) / parts;
      // The singular points within this part are probed in their order, until one rejects the step.
      Mask crossing = lanes && differ(before, after);
      SS_ROLLED
      for (int count = 0; count < P::singular_points && SS_RARELY(any(crossing)); ++count) {
        start = select(crossing, first_crossing(crossing, start, before, end, after), start);
        error = select(crossing, max_magnitude(error, probe(crossing, start)), error);
        if (P::features > 0 && P::roots_read_states)
          error = select(hides_crossing(crossing, start), Real(Scalar(vetoed_error)), error);
        before = margins_at(crossing, start);
        crossing = crossing && start < end && error <= Real(1) && differ(before, after);
      }
      before = after;
    }
    return error;
  }

 private:
  /// The margins of the kinks come first, then those of the poles, and last those of the features.
  static SS_INLINE bool is_feature(int j) { return j >= P::singular_points - P::features; }
  SS_INLINE Real time(Real theta) const { return fma(theta, context.attempt.h, context.attempt.t); }

  /// Stores the states at theta into y. If the model has only poles, it uses the straight line between the
  /// ends of the step, since any path between them meets the same poles. That saves a GPU the registers that
  /// would hold the stages for the interpolant.
  SS_INLINE void state_at(Mask lanes, Real theta, Vector& y) const {
    if (P::kinks > 0 || P::features > 0) return interpolate(lanes, theta, y);
    const Attempt<P>& attempt = context.attempt;
    SS_FOR_SHARE(i, P::states) y[i] = fma(theta, attempt.y_new[i] - attempt.y[i], attempt.y[i]);
  }

  SS_INLINE Margins margins_at(Real theta, const Vector& y) const {
    Margins margins;
    P::singular_margins(time(theta), y.data, context.system.constants.data, margins.data);
    return margins;
  }

  SS_SHARED Margins margins_at(Mask lanes, Real theta) const {
    Vector y;
    state_at(lanes, theta, y);
    return margins_at(theta, y);
  }

  /// Returns the lanes on which the margin j passes its singular point in going from the value a to b.
  ///
  /// The value 0 counts as positive. But a step that starts exactly on a kink may have used the Jacobian of
  /// the wrong side, so leaving 0 at a kink counts as passing it. A feature lies where its margin is between
  /// -1 and 1. It counts only if the margin jumps over that whole range, since a step that ends inside the
  /// range has sampled the feature.
  static SS_INLINE Mask differ(int j, Real a, Real b) {
    const Real low = min(a, b), high = max(a, b);
    if (is_feature(j)) return low < Real(-1) && high > Real(1);
    const Mask crosses = low < Real(0) && high >= Real(0);
    return j < P::kinks ? crosses || (a == Real(0) && b > Real(0)) : crosses;
  }

  static SS_INLINE Mask differ(const Margins& a, const Margins& b) {
    Mask result = false;
    SS_FOR_OWN(j, P::singular_points) result = result || differ(j, a[j], b[j]);
    return team_any(result);
  }

  /// A part that ends inside a feature has not sampled it, since f is not evaluated there. Such a margin
  /// keeps its value from `before`, so that the feature counts in the next part.
  static SS_INLINE void postpone_features(const Margins& before, Margins& after) {
    SS_FOR_OWN(j, P::singular_points) {
      if (is_feature(j)) after[j] = select(abs(after[j]) <= Real(1), before[j], after[j]);
    }
  }

  /// Returns the theta of the first singular point between `start` and `end`, where the margins are `before`
  /// and `after`. The result lies just past that point, so the next search can start from it.
  SS_INLINE Real first_crossing(Mask lanes, Real start, const Margins& before, Real end,
                                const Margins& after) const {
    // Each margin is scaled so that it rises by 1 from `start` to `end`. The largest of them then crosses
    // zero first, and can guide the search.
    const auto leading = [&](const Margins& margins) {
      Real lead = -Format<Scalar>::huge;
      SS_FOR_OWN(j, P::singular_points) {
        // A feature is passed once its margin is beyond 1, on the far side.
        const Real edge = is_feature(j) ? select(after[j] > Real(0), Real(1), Real(-1)) : Real(0);
        const Real progress = (margins[j] - edge) / (after[j] - before[j]);
        lead = select(differ(j, before[j], after[j]), max(progress, lead), lead);
      }
      return team_max(lead);
    };
    const Real resolution = Real(0.25) * Real(context.settings.guards.probe_offset.template as<Scalar>());
    return locate<Real>(lanes, {start, leading(before)}, {end, leading(after)}, resolution,
                        [&](Mask wanted, Real theta) {
                          const Margins margins = margins_at(wanted, theta);
                          return RootSample<Real>{differ(before, margins), leading(margins)};
                        });
  }

  /// Returns the lanes on which a root function is crossed at theta, but no longer at the next quarter of the
  /// step. The search for roots samples only the quarters (driver/discontinuities.hpp), and would miss that
  /// crossing.
  SS_INLINE Mask hides_crossing(Mask lanes, Real theta) const {
    lanes = is_crossed(lanes, theta);
    if (!SS_RARELY(any(lanes))) return lanes;
    const Real next_quarter = (floor(theta * Real(intervals)) + Real(1)) / Real(intervals);
    return lanes && !is_crossed(lanes, min(next_quarter, Real(1)));
  }

  SS_SHARED Mask is_crossed(Mask lanes, Real theta) const {
    Vector y;
    state_at(lanes, theta, y);
    Array<Real, P::roots + 1> margins;
    P::root_margins(time(theta), y.data, context.system.constants.data, margins.data);
    return lanes && margins[P::roots] != Real(0);
  }

  /// Returns the error that a singular point at theta adds to the step, in units of the tolerance. The probes
  /// are slightly offset, since f may be 0/0 at the point itself. kernels/control/guard_limits.hpp explains
  /// the factors.
  SS_INLINE Real probe(Mask lanes, Real theta) const {
    const GuardSettings& settings = context.settings.guards;
    const Real centre = theta + Real(settings.probe_offset.as<Scalar>());
    constexpr int middle_probe = probes / 2;
    Vector difference;
    fill(difference, 0);
    SS_ROLLED
    for (int probe = 0; probe < probes; ++probe) {
      const Real point = centre + Real(Scalar(probe - middle_probe) * Scalar(probe_spacing));
      Vector y, f;
      state_at(lanes, point, y);
      context.system.rhs(lanes, time(point), y, f);
      axpy(Real(Scalar(fourth_difference(probe))), f, difference, difference);
    }
    const Real scale = abs(context.attempt.h) * Real(Scalar(probe_area) * settings.probe_weight.as<Scalar>());
    return scale * max_norm(difference, context.attempt.weights);
  }
};

}  // namespace stiffsweep::kernel
