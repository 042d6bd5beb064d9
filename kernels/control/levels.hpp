// This file follows a quantity as it crosses a given *level*. It computes three kinds of summary: the time
// above the level, the number of *rises* through it, and their period. The reference back end uses this file
// too.
//
// The quantity arrives in *pieces*, which are steps or parts of steps, each with five equally spaced samples.
// Its *height* is its value minus the level. Within a *band* of a few tolerances around the level, the side
// that it is on is uncertain. The result is in doubt if the quantity lingers in that band, or *grazes* the
// level by turning back within the band.
#pragma once

#include "kernels/control/search.hpp"
#include "kernels/control/settings.hpp"
#include "kernels/control/summary_kinds.hpp"

namespace stiffsweep::kernel {

/// The settings of one summary that has a level.
template <class Scalar>
struct LevelQuestion {
  SummaryKind kind;
  Scalar level;
  Scalar band;  ///< Within this distance of the level, the quantity could be on either side.
  /// A crossing is located to within this share of its piece.
  Scalar resolution;
  bool runs_forward;

  static SS_INLINE LevelQuestion of(SummaryKind kind, int summary, const Settings& settings) {
    constexpr Scalar tolerances_in_band = 3, resolution_in_rtols = 0.1F;
    const Scalar level = settings.levels[summary].as<Scalar>(), rtol = settings.rtol.as<Scalar>();
    return {kind, level,
            tolerances_in_band * fma(rtol, abs(level), settings.guards.summary_atol.as<Scalar>()),
            resolution_in_rtols * rtol, settings.direction.f64 > 0};
  }

  /// Returns whether a height counts as above the level. A rise counts as soon as it reaches the level, since
  /// a neuron, for example, may be reset right there. But time that is spent exactly on the level does not
  /// count as time above it.
  template <class Real>
  SS_INLINE auto is_above(Real height) const {
    return kind == SummaryKind::time_above ? height > Real(0) : height >= Real(0);
  }
};

/// The running state of one summary that has a level.
template <class Real>
struct LevelWatch {
  using Scalar = typename Lanes<Real>::Scalar;
  using Mask = typename Lanes<Real>::Mask;
  using Question = LevelQuestion<Scalar>;
  using Heights = Array<Real, intervals + 1>;

  Real time_above, rises, first_rise, last_rise;
  Real time_in_band;
  Real farthest;  ///< The largest distance from the level that arrive() has seen since the last crossing.
  Mask has_begun, is_above, has_grazed;

  SS_INLINE void start(Mask lanes) {
    time_above = select(lanes, Real(0), time_above);
    rises = select(lanes, Real(0), rises);
    time_in_band = select(lanes, Real(0), time_in_band);
    farthest = select(lanes, Real(infinity<Scalar>()), farthest);
    has_begun = has_begun && !lanes;
    has_grazed = has_grazed && !lanes;
  }

  /// Takes in the value at one time, and counts a crossing if it lies on the other side of the level. A dose
  /// or an event may have carried it there. NaN is ignored.
  SS_INLINE void arrive(Mask lanes, Real clock, Real value, const Question& question) {
    const Real height = value - Real(question.level);
    const Mask above = question.is_above(height);
    lanes = lanes && height == height;  // NOLINT(misc-redundant-expression)
    is_above = (is_above && (has_begun || !lanes)) || (above && lanes && !has_begun);
    has_begun = has_begun || lanes;
    const Mask has_jumped = lanes && ((above && !is_above) || (is_above && !above));
    if (SS_RARELY(any(has_jumped))) cross(has_jumped, clock, question);
    farthest = select(lanes, max(abs(height), farthest), farthest);
  }

  /// Takes in a piece that runs from origin + from to origin + to on the clock, with the samples `values`.
  /// `quantity(lanes, time)` must give the values between the samples. It is not called if `samples_suffice`,
  /// which says that the quantity is a polynomial of degree 4 or less.
  template <class Quantity>
  SS_INLINE void add(Mask lanes, Real origin, Real from, Real to, const Heights& values,
                     const Question& question, const Quantity& quantity, bool samples_suffice = false) {
    arrive(lanes, origin + from, values[0], question);
    // `beyond` holds the heights, with the sign that makes them positive on the other side of the level.
    const Real sign = select(is_above, Real(-1), Real(1));
    Heights beyond;
    SS_UNROLL_ALWAYS
    for (int i = 0; i <= intervals; ++i) beyond[i] = sign * (values[i] - Real(question.level));
    if (question.kind == SummaryKind::time_above)
      time_above = select(lanes && is_above, time_above + (to - from), time_above);
    lanes = lanes && may_exceed(beyond, Real(-question.band));
    if (!any(lanes)) return;
    const auto quartic = Quartic<Real>::through(beyond, from, to);
    examine(lanes, origin, from, to, beyond, question, [&](Mask wanted, Real time) {
      return samples_suffice ? quartic(time) : sign * (quantity(wanted, time) - Real(question.level));
    });
  }

  /// Returns the lanes on which an error within the tolerances could change the result. `length` is the
  /// length of the summarized interval.
  SS_INLINE Mask is_in_doubt(Real length) const {
    constexpr float harmless_share = 1e-3F;
    return has_grazed || time_in_band > Real(harmless_share) * length;
  }

  /// Returns the summary. It is NaN if the quantity ever was NaN. A period is also NaN if there were fewer
  /// than two rises.
  SS_INLINE Real result(SummaryKind kind) const {
    if (kind != SummaryKind::period) return kind == SummaryKind::rises ? rises : time_above;
    return select(rises >= Real(2), (last_rise - first_rise) / (rises - Real(1)),
                  Real(not_a_number<Scalar>()));
  }
  SS_INLINE Mask has_result(SummaryKind kind) const {
    return Mask(kind != SummaryKind::period) || !(rises < Real(2));
  }

 private:
  /// Returns the lanes on which the next crossing is a rise. In a run backward in time, a rise is met from
  /// above.
  SS_INLINE Mask would_rise(const Question& question) const {
    return question.runs_forward ? !is_above : is_above;
  }

  /// Returns how far the samples get from the level, on the side on which they start.
  static SS_INLINE Real largest_behind(const Heights& f) {
    Real lowest = f[0];
    SS_UNROLL_ALWAYS
    for (int i = 1; i <= intervals; ++i) lowest = min(f[i], lowest);
    return -lowest;
  }

  /// Records a crossing at the given time, and changes sides.
  SS_INLINE void cross(Mask lanes, Real clock, const Question& question) {
    const Mask is_rise = lanes && would_rise(question);
    first_rise = select(is_rise && rises == Real(0), clock, first_rise);
    last_rise = select(is_rise, clock, last_rise);
    rises = select(is_rise, rises + Real(1), rises);
    is_above = (is_above && !lanes) || (lanes && !is_above);
    farthest = select(lanes, Real(0), farthest);
  }

  /// Finds and records the crossings in a piece that comes near the level. `f` holds the samples and `beyond`
  /// gives further values, both with the sign that is positive on the other side of the level. The *summit*
  /// is their maximum. The piece may cross the level once on the way to the summit, and once on the way back.
  template <class Beyond>
  SS_INLINE void examine(Mask lanes, Real origin, Real from, Real to, const Heights& f,
                         const Question& question, const Beyond& beyond) {
    const Real sign = select(is_above, Real(-1), Real(1)), band = question.band, largest = max_norm(f);
    const Mask was_above = is_above;
    const auto is_across = [&](Real value) {
      const Mask above = question.is_above(sign * value);
      return (above && !was_above) || (was_above && !above);
    };
    rises = select(lanes, fma(Real(0), largest, rises), rises);  // This passes a NaN on to the result.
    time_above = select(lanes, fma(Real(0), largest, time_above), time_above);
    time_in_band =
        select(lanes && largest > Real(0) && largest <= band, time_in_band + (to - from), time_in_band);

    const Sample<Real> summit = peak(lanes, from, to, f, beyond);
    const Mask turns = summit.time > from && summit.value > f[intervals];
    has_grazed = has_grazed || (lanes && turns && abs(summit.value) <= band);
    lanes = lanes && is_across(summit.value);
    if (!any(lanes)) return;
    has_grazed = has_grazed || (lanes && farthest <= band && largest_behind(f) <= band);

    // The samples narrow down a bracket for each crossing. The first crossing lies between `near` and `far`,
    // before the summit. The second lies between `far_again` and `near_again`, after the summit. Both near
    // points are on the side of the level on which the piece starts.
    Sample<Real> near{from, f[0]}, far = summit, near_again{to, f[intervals]}, far_again = summit;
    const auto keep = [](Mask wanted, Sample<Real> sample, Sample<Real>& kept) {
      kept = {select(wanted, sample.time, kept.time), select(wanted, sample.value, kept.value)};
    };
    const Mask returns = lanes && !is_across(f[intervals]);
    SS_UNROLL_ALWAYS
    for (int i = 1; i < intervals; ++i) {
      const Sample<Real> sample{fma(Real(Scalar(i) / intervals), to - from, from), f[i]};
      const Mask across = is_across(f[i]), is_early = sample.time < far.time;
      const Mask is_late = summit.time < sample.time && sample.time < near_again.time;
      // If the samples show more than two crossings, the piece is too long for this quantity, and the result
      // is in doubt.
      const Mask strays = !across && !is_early && (sample.time < summit.time || !returns);
      has_grazed = has_grazed || (lanes && (strays || (across && sample.time > near_again.time)));
      keep(is_early && across, sample, far);
      keep(is_early && !across, sample, near);
      keep(is_late && across, sample, far_again);
      keep(is_late && !across, sample, near_again);
    }
    SS_ROLLED
    for (int round = 0; round < 2 && any(lanes); ++round) {
      const Mask is_timed = question.kind == SummaryKind::period
                                ? would_rise(question)
                                : Mask(question.kind == SummaryKind::time_above);
      const Real time = locate(lanes && is_timed, near, far, Real(question.resolution) * (to - from),
                               [&](Mask wanted, Real at) {
                                 const Real value = beyond(wanted, at);
                                 return round == 0 ? RootSample<Real>{is_across(value), value}
                                                   : RootSample<Real>{!is_across(value), -value};
                               });
      time_above = select(lanes, time_above + select(is_above, time - to, to - time), time_above);
      cross(lanes, origin + time, question);
      lanes = returns;
      near = {far_again.time, -far_again.value};
      far = {near_again.time, -near_again.value};
    }
  }
};

}  // namespace stiffsweep::kernel
