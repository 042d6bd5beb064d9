// This file keeps what the guards remember of each state's past.
//
// The *origin* of a state is its value at the start, or after the last jump that changed it. Its *reach* is
// the largest distance that it has had from the origin since then. kernels/control/standing.hpp uses these
// two numbers to judge whether a state *has digits*, that is, whether it is large enough for the tolerances
// to control its relative error.
//
// A *source* is a group of states that no other state drives (Guards::sources in src/guards/guards.hpp). If a
// source never has digits, nothing controls its error.
#pragma once

#include "kernels/control/standing.hpp"
#include "kernels/system.hpp"

namespace stiffsweep::kernel {

template <class P>
struct History {
  SS_TYPES_OF(P);

  Vector origin, reach;
  /// The time of the last jump that changed any state, or else the start time.
  Real last_jump;
  /// For each source, a bound on the size of its states up to the last restart, in units of their atol.
  Array<Real, P::sources> source_peaks;

  SS_INLINE void start(Mask lanes, Real t, const Vector& y) {
    last_jump = select(lanes, t, last_jump);
    assign(lanes, origin, y);
    fill(lanes, reach, 0);
    fill(lanes, source_peaks, 0);
  }

  /// Gives each state that a jump has changed its new value as its origin, and resets its reach.
  SS_INLINE void jump(Mask lanes, Real t, const Vector& before, const Vector& after,
                      const Settings& settings) {
    if (P::sources > 0) assign(lanes, source_peaks, peaks_so_far(settings));
    Mask has_jumped = false;
    SS_FOR_OWN(i, P::states) {
      const Mask changed = lanes && before[i] != after[i];
      origin[i] = select(changed, after[i], origin[i]);
      reach[i] = select(changed, Real(0), reach[i]);
      has_jumped = has_jumped || changed;
    }
    last_jump = select(team_any(has_jumped), t, last_jump);
  }

  /// Extends the reach of each state to include y.
  SS_INLINE void visit(Mask lanes, const Vector& y) {
    SS_FOR_SHARE(i, P::states) reach[i] = select(lanes, max(abs(y[i] - origin[i]), reach[i]), reach[i]);
  }

  /// Returns the lanes on which a source was not zero, and yet none of its states ever had digits.
  SS_INLINE Mask has_uncontrolled_source(const Settings& settings) const {
    const Array<Real, P::sources> peaks = peaks_so_far(settings);
    Mask uncontrolled = false;
    SS_UNROLL_SMALL
    for (int k = 0; k < P::sources; ++k) {
      uncontrolled = uncontrolled ||
                     (peaks[k] > Real(0) && peaks[k] < Real(settings.guards.negligible_atols.as<Scalar>()));
    }
    return uncontrolled;
  }

  /// Returns the lanes on which an *unfed* source, one that would stay at zero, started without digits and
  /// has since gained some. That finds growth which no single Jacobian shows, as in a parametric resonance.
  SS_INLINE Mask has_source_grown_from_seed(const Settings& settings) const {
    Array<Real, P::sources> seeds, reaches;  // The largest origin and reach of each source, in atols.
    fill(seeds, 0);
    fill(reaches, 0);
    SS_FOR_OWN(i, P::differential_order) {
      const int source = P::source_of(i);
      if (source < 0 || !P::source_is_unfed(source)) continue;
      const Real inverse = rough_reciprocal(atol_of<P>(i, settings));
      seeds[source] = max(abs(origin[i]) * inverse, seeds[source]);
      reaches[source] = max(reach[i] * inverse, reaches[source]);
    }
    pool(seeds);
    pool(reaches);
    Mask has_grown = false;
    SS_UNROLL_SMALL
    for (int k = 0; k < P::sources; ++k)
      has_grown = has_grown || has_grown_from_seed(seeds[k], reaches[k], settings);
    return has_grown;
  }

 private:
  /// Returns, for each source, a bound on the size that its states have had so far, in units of their atol.
  SS_INLINE Array<Real, P::sources> peaks_so_far(const Settings& settings) const {
    Array<Real, P::sources> peaks = source_peaks;
    SS_FOR_OWN(i, P::differential_order) {
      const int source = P::source_of(i);
      if (source < 0) continue;
      const Real inverse = rough_reciprocal(atol_of<P>(i, settings));
      peaks[source] = max((abs(origin[i]) + reach[i]) * inverse, peaks[source]);
    }
    pool(peaks);
    return peaks;
  }

  /// Replaces the maxima that each thread of a team has found among its own states by the maxima among all
  /// states.
  static SS_INLINE void pool(Array<Real, P::sources>& largest) {
    SS_UNROLL_ALONE
    for (int k = 0; team_size > 1 && k < P::sources; ++k) largest[k] = team_max(largest[k]);
  }
};

}  // namespace stiffsweep::kernel
