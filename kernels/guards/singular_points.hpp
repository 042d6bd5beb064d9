// Weighs the kinks, the poles and the narrow features of f that a step has passed.
//
// The stages may all lie on one side of a kink, or on both sides of a pole, and then the error estimate knows
// nothing of it. So wherever a denominator, or the argument of a radical, a logarithm, abs, min or max,
// changes sign along the interpolant, f is probed around that point. A kink adds an error that shrinks with
// the step. A pole adds one that does not. A harmless point, such as a removable singularity, adds none.
// A *feature* is the middle of a bump or a ramp in the states. It adds an error until the step resolves it.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/control/search.hpp"

namespace stiffsweep::kernel {

/// `interpolate(lanes, theta, y)` gives the state at the share theta of the step.
template <class P, class Interpolate>
struct SingularPoints {
  SS_TYPES_OF(P);
  using Margins = Array<Real, P::singular_points>;

  Context<P> context;
  Interpolate interpolate;

  /// In tolerances; 0 on the other lanes.
  SS_SHARED Real error(Mask lanes) const {
    // A stiff solution may slip off a kink and return within a step. It cannot do that at a pole.
    const int parts = P::kinks > 0 ? intervals : 1;
    Real error = 0;
    Margins before = margins_at(0, context.attempt.y);
    SS_ROLLED
    for (int part = 1; part <= parts; ++part) {
      const Real end = Scalar(part) / parts;
      const Margins after = part == parts ? margins_at(end, context.attempt.y_new) : margins_at(lanes, end);
      Real start = Scalar(part - 1) / parts;
      Mask crossing = lanes && differ(before, after);
      SS_ROLLED
      for (int count = 0; count < P::singular_points && SS_RARELY(any(crossing)); ++count) {
        start = select(crossing, first_crossing(crossing, start, before, end, after), start);
        error = select(crossing, max_magnitude(error, probe(crossing, start)), error);
        before = margins_at(crossing, start);
        crossing = crossing && start < end && error <= Real(1) && differ(before, after);
      }
      before = after;
    }
    return error;
  }

 private:
  static SS_INLINE bool is_feature(int j) { return j >= P::singular_points - P::features; }
  SS_INLINE Real time(Real theta) const { return fma(theta, context.attempt.h, context.attempt.t); }

  /// Any path between the ends of the step meets a pole that lies between them. A straight one spares a GPU
  /// the registers that would keep the stages.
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

  /// A step that starts exactly on a kink may have the Jacobian of the wrong side, so there 0 is a side of
  /// its own. A feature lies where its margin is between -1 and 1, and a step that ends in there feels it.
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

  SS_INLINE Real first_crossing(Mask lanes, Real start, const Margins& before, Real end,
                                const Margins& after) const {
    // Scaled to rise by 1 over the part, the margin that is furthest ahead crosses first.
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
