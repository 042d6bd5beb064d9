// What the guards remember of each state's past: where it set out, and how far it has been from there.
#pragma once

#include "kernels/control/standing.hpp"
#include "kernels/system.hpp"

namespace stiffsweep::kernel {

/// kernels/control/standing.hpp explains the two numbers.
template <class P>
struct History {
  SS_TYPES_OF(P);

  Vector origin, reach;
  Real last_jump;  ///< It is the time at which any state last set out.
  /// It holds the largest size of each source's states, in atols, before they last set out.
  Array<Real, P::sources> source_peaks;

  SS_INLINE void start(Mask lanes, Real t, const Vector& y) {
    last_jump = select(lanes, t, last_jump);
    assign(lanes, origin, y);
    fill(lanes, reach, 0);
    fill(lanes, source_peaks, 0);
  }

  /// A state that a jump has changed sets out anew.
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

  /// Returns the lanes on which an unfed source set out without digits, and has since gained some. That finds
  /// growth which no single Jacobian shows, as in a parametric resonance.
  SS_INLINE Mask has_source_grown_from_seed(const Settings& settings) const {
    Array<Real, P::sources> seeds, reaches;  // in atols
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

  /// Each thread of a team has found the largest values among its own states. This gives it those among all.
  static SS_INLINE void pool(Array<Real, P::sources>& largest) {
    SS_UNROLL_ALONE
    for (int k = 0; team_size > 1 && k < P::sources; ++k) largest[k] = team_max(largest[k]);
  }
};

}  // namespace stiffsweep::kernel
