// Defines the observer that finds the largest Lyapunov exponent.
//
// The second copy of the states is a *tangent* s, with s' = J s. It turns toward the direction that grows
// fastest, and the exponent is the change of log |s| across the window, divided by the window's length
// (Benettin, Galgani, Giorgilli and Strelcyn 1980). The problem's last reading is log |s|.
#pragma once

#include "kernels/control/tangent.hpp"
#include "kernels/observers/observer.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Lyapunov {
  SS_TYPES_OF(P);

  SummaryWindow<P> window;
  Real rescalings;  ///< The number of times that the tangent has been divided by tangent_factor.
  /// This is -log |s| at the start of the window. Once the window has closed, it is the change of log |s|
  /// across the window.
  Real growth;
  Mask has_opened, has_closed;

  SS_INLINE void start(const Beginning<P>& beginning, const Batch& batch) {
    window.start(beginning, batch.settings);
    rescalings = select(beginning.lanes, Real(0), rescalings);
    has_opened = has_opened && !beginning.lanes;
    has_closed = has_closed && !beginning.lanes;
  }

  /// The interpolant needs no test for this observer. Only two values are interpolated, and their error is
  /// divided by the length of the window.
  SS_INLINE Mask looks_before(Real /*clock*/) const { return false; }

  template <class Path>
  SS_INLINE void observe(const Passage<P, Path>& passage, const Batch& batch) {
    const Path& path = passage.path;
    const Real from = window.from(batch.settings) - path.origin, to = window.to(batch.settings) - path.origin;
    const Mask opens = passage.lanes && !has_opened && from < passage.rows_to,
               closes = passage.lanes && !has_closed && to <= passage.to + moment(passage.to);
    if (!SS_RARELY(any(opens || closes))) return;
    Vector y;
    Real t = path(opens, max(from, path.from), y);
    growth = select(opens, -log_length(path.context.system, t, y), growth);
    t = path(closes, min(to, passage.to), y);
    growth = select(closes, closed_by(log_length(path.context.system, t, y)), growth);
    has_opened = has_opened || opens;
    has_closed = has_closed || closes;
  }

  SS_INLINE void finish(const Ending<P>& end, const Batch& batch) {
    const Real length = min(end.clock, window.to(batch.settings)) - window.from(batch.settings);
    const Real whole = select(has_closed, growth, closed_by(log_length(end.system, end.t, end.y)));
    end.store_summary(P::summaries + P::readings - 1, whole / length, end.has_window && has_opened,
                      /*is_due=*/true, batch);
  }

  /// Keeps the length of the tangent near 1, where its tolerances suit it. The driver calls this before each
  /// step.
  SS_INLINE void rescale(Mask lanes, Vector& y, System<P>& system) {
    Real size = 0;
    SS_FOR_OWN_FROM(i, P::differential_order, P::differential) {
      if (is_tangent(i)) size = max(abs(y[i]), size);
    }
    size = team_max(size);
    const Real factor = rescaling_of_tangent(lanes, size, rescalings);
    SS_FOR_OWN_FROM(i, P::differential_order, P::states) {
      if (!is_tangent(i)) continue;
      y[i] = y[i] * factor;
      if (P::carries_slope) (*system.slope)[i] = (*system.slope)[i] * factor;
    }
  }

 private:
  /// Returns the change of log |s| across the window, given its value at the end. A reset or a sliding motion
  /// can make the tangent zero, even before the window begins. The exponent is then -infinity.
  SS_INLINE Real closed_by(Real last_log) const {
    return select(last_log == Real(-infinity<Scalar>()), last_log, growth + last_log);
  }

  static SS_INLINE bool is_tangent(int place) {
    const int state = place < P::differential ? 0 : int{P::differential_order};
    return place >= place_of<P>(1, state) && place < place_of<P>(2, state);
  }

  /// Returns log |s| for the tangent as it would be without any rescaling.
  SS_SHARED Real log_length(const System<P>& system, Real t, const Vector& y) const {
    Array<Real, P::readings> readings;
    P::read(t, y.data, system.constants.data, readings.data);
    return fma(rescalings, Real(Scalar(log_of_tangent_factor)), readings[P::readings - 1]);
  }
};

}  // namespace stiffsweep::kernel
