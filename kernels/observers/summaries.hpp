// Defines the observer that computes the summaries, such as integrals, extremes and crossings of a level.
//
// It samples each summarized quantity at five points of every step, using the interpolant. If a quantity may
// vary faster than the states, the step is first divided into *pieces*, each with five samples of its own.
// The model negates any quantity whose minimum is wanted, so every extreme is a peak here.
#pragma once

#include "kernels/control/levels.hpp"
#include "kernels/control/ties.hpp"
#include "kernels/observers/readings.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Summaries {
  SS_TYPES_OF(P);
  using Values = Array<Real, P::summaries>;
  using Samples = Array<Array<Real, intervals + 1>, P::summaries>;

  Values value;  ///< The integral so far, or the highest value so far.
  Values time;   ///< The time of that highest value, on the clock.
  Array<TiedPeaks<Real>, P::summaries> ties;
  Array<LevelWatch<Real>, P::summaries> levels;
  SummaryWindow<P> window;
  /// The lanes that have reached a steady state, and whose summaries were extended to the end of the
  /// interval.
  Optional<P::plan().until_steady, Mask> is_at_rest;
  /// The derivatives of the peaks, as they were read at the highest point so far.
  Optional<further_copies<P>, Readings<P>> at_peaks;
  /// The number of pieces that may still be refused as too long. This budget bounds the work.
  Optional<P::subdivides, Index> refusals_left;

  /// Starts the summaries of new systems. A quantity that is minus infinity throughout never raises its peak,
  /// so it keeps the first time of the window, and NaN for its derivatives.
  SS_INLINE void start(const Beginning<P>& beginning, const Batch& batch) {
    const Mask lanes = beginning.lanes;
    const Settings& settings = batch.settings;
    window.start(beginning, settings);
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j) {
      value[j] = select(lanes, Real(is_sum(kind(j)) ? 0 : -infinity<Scalar>()), value[j]);
      time[j] = select(lanes, window.from(settings), time[j]);
      if (kind(j) == SummaryKind::time_of_peak) ties[j].start(lanes);
      if (has_level(kind(j))) levels[j].start(lanes);
    }
    if (is_at_rest) *is_at_rest = *is_at_rest && !lanes;
    if (at_peaks) fill(lanes, at_peaks->values, not_a_number<Scalar>());
    if (refusals_left)
      *refusals_left = select(lanes, Index(most_refused_pieces(settings.max_steps)), *refusals_left);
  }

  SS_INLINE Mask looks_before(Real /*clock*/) const { return true; }

  template <class Path>
  SS_INLINE void observe(const Passage<P, Path>& passage, const Batch& batch) {
    const Path& path = passage.path;
    const Real from = max(path.from, window.from(batch.settings) - path.origin),
               last = window.to(batch.settings) - path.origin, to = min(last, passage.to);
    Mask lanes = passage.lanes && from < to;
    // A window that begins within a moment of a restart begins after that restart, as a row comes after it. A
    // window that ends within that moment ends before the restart.
    if (P::hybrid) lanes = lanes && ((from == path.from && to < last) || to - from > moment(from));
    if (any(lanes)) add(lanes, path.context, from, to, path);
  }

  /// Extends the summaries of the systems that have reached a steady state at the end of the passage. That
  /// state is taken to last until the end of the interval.
  template <class Path>
  SS_INLINE void rest(Mask lanes, const Passage<P, Path>& passage, const Batch& batch) {
    const Path& path = passage.path;
    const Real from = max(passage.to, window.from(batch.settings) - path.origin),
               to = min(window.to(batch.settings), Real(batch.settings.end.as<Scalar>())) - path.origin;
    *is_at_rest = *is_at_rest || lanes;
    if (any(lanes && from < to)) add(lanes && from < to, path.context, from, to, path);
  }

  SS_INLINE void finish(Ending<P> end, const Batch& batch) {
    const Settings& settings = batch.settings;
    if (is_at_rest) {
      end.clock = select(*is_at_rest, Real(settings.end.as<Scalar>()), end.clock);
      end.t = Real(settings.direction.as<Scalar>()) * end.clock;
      end.is_at_end = end.is_at_end || *is_at_rest;
      end.has_window = end.has_window || *is_at_rest;
    }
    const Real length = min(end.clock, window.to(settings)) - window.from(settings);
    const Mask sees_end = end.lanes && end.clock + moment(end.clock) < window.to(settings);
    const Values last = watch(end.system, end.t, end.y);
    if (refusals_left) raise_doubt(end.lanes && *refusals_left == Index(0), end.id, Doubt::summary, batch);
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j) {
      Real result = value[j];
      Mask exists = end.has_window;
      if (kind(j) == SummaryKind::mean) {
        result = select(length > Real(0), value[j] / length, last[j]);
      } else if (has_level(kind(j))) {
        levels[j].arrive(sees_end, end.clock, last[j], LevelQuestion<Scalar>::of(kind(j), j, settings));
        raise_doubt(end.lanes && end.is_complete && exists && levels[j].is_in_doubt(length), end.id,
                    Doubt::level, batch);
        result = levels[j].result(kind(j));
        exists = exists && levels[j].has_result(kind(j));
      } else if (kind(j) != SummaryKind::integral) {
        // If the last value is 0/0, it is left out, since the last piece has already used its limit.
        const Mask has_limit = last[j] != last[j] && length > Real(0);  // NOLINT(misc-redundant-expression)
        result = finish_peak(sees_end && !has_limit, j, last[j], end, settings);
      }
      end.store_summary(j, result, exists, /*is_due=*/true, batch);
    }
    if (at_peaks) at_peaks->store(/*of_peaks=*/true, end, batch);
  }

 private:
  static SS_INLINE SummaryKind kind(int j) { return static_cast<SummaryKind>(P::summary_kind(j)); }

  /// Returns whether the summarized quantities are polynomials within a step, of a degree low enough for the
  /// samples to determine them. TR-BDF2 counts too: its two cubics differ from a single cubic by no more than
  /// the step's error.
  static SS_INLINE bool is_polynomial() {
    return P::plan().guarded && !P::subdivides && !P::has_nonnegative && P::dense_degree <= intervals;
  }

  /// Lets the `last` value compete for the peak on the given lanes, and returns the summary.
  SS_INLINE Real finish_peak(Mask lanes, int j, Real last, const Ending<P>& end, const Settings& settings) {
    const Mask higher = raise(lanes, j, end.clock, {end.clock, last}, settings);
    if (at_peaks) at_peaks->take(higher, j, end.system, end.t, end.y);
    if (kind(j) != SummaryKind::time_of_peak) return kind(j) == SummaryKind::peak ? value[j] : -value[j];
    const Mask is_number = value[j] == value[j];  // NOLINT(misc-redundant-expression)
    return select(is_number, Real(settings.direction.as<Scalar>()) * ties[j].time(time[j]), value[j]);
  }

  /// Adds the span from `from` to `to` to all summaries.
  template <class Path>
  SS_SHARED void add(Mask lanes, const Context<P>& context, Real from, Real to, const Path& path) {
    // The error control resolves the states, but an output may vary much faster than they do.
    if (P::subdivides) {
      subdivide(lanes, from, to, *refusals_left, [&](Mask offered, Real start, Real end, Mask forced) {
        Samples samples = sample(offered, context.system, start, end, path);
        const Mask too_long = is_too_long(offered, context, start, end, samples, path);
        const Mask taken = offered && (forced || !too_long);
        if (any(taken)) add_piece(taken, context.system, start, end, samples, path);
        return taken;
      });
    } else {
      const Mask partial = lanes && (from != path.from || to != path.to);
      Samples samples = sample_whole_step(lanes && !partial, context.system, path);
      if (SS_RARELY(any(partial))) {
        const Samples of_part = sample(partial, context.system, from, to, path);
        SS_UNROLL
        for (int j = 0; j < P::summaries; ++j) assign(partial, samples[j], of_part[j]);
      }
      add_piece(lanes, context.system, from, to, samples, path);
    }
  }

  static SS_INLINE Values watch(const System<P>& system, Real t, const Vector& y) {
    Values values;
    P::watch(t, y.data, system.constants.data, values.data);
    return values;
  }

  template <class Path>
  static SS_INLINE Values watch(Mask lanes, const System<P>& system, Real clock, const Path& path) {
    Vector y;
    const Real t = path(lanes, clock, y);
    return watch(system, t, y);
  }

  template <class Path>
  static SS_SHARED Samples sample(Mask lanes, const System<P>& system, Real from, Real to, const Path& path) {
    Samples samples;
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j) samples[j] = {};
    SS_ROLLED
    for (int i = 0; i <= intervals; ++i) {
      const Real clock = i == intervals ? to : fma(Real(Scalar(i) / intervals), to - from, from);
      const Values values = watch(lanes, system, clock, path);
      // Shifting the samples along, instead of indexing them by i, lets them stay in registers.
      SS_UNROLL
      for (int j = 0; j < P::summaries; ++j)
        samples[j] = {{samples[j][1], samples[j][2], samples[j][3], samples[j][4], values[j]}};
    }
    return samples;
  }

  template <class Path>
  static SS_INLINE Samples sample_whole_step(Mask lanes, const System<P>& system, const Path& path) {
    Samples samples;
    SS_UNROLL
    for (int i = 0; i <= intervals; ++i) {
      Vector y;
      const Real t = path.at_share(lanes, Scalar(i) / intervals, y);
      const Values values = watch(system, t, y);
      SS_UNROLL
      for (int j = 0; j < P::summaries; ++j) samples[j][i] = values[j];
    }
    return samples;
  }

  /// Returns the lanes on which the samples of a piece are too far apart, as judged by their differences or
  /// by bounds on what lies between them. It also fills in a sample that is 0/0. The bounds are then ignored,
  /// since none could hold next to such a point.
  template <class Path>
  SS_SHARED Mask is_too_long(Mask lanes, const Context<P>& context, Real from, Real to, Samples& samples,
                             const Path& path) const {
    const Settings& settings = context.settings;
    Vector first, last;
    const Real t = path(lanes, from, first), length = Real(settings.direction.as<Scalar>()) * (to - from);
    path(lanes, to, last);
    Values weights;
    const Real elapsed = to - (window.from(settings) - path.origin);
    const Real rtol = settings.rtol.as<Scalar>(), atol = settings.guards.summary_atol.as<Scalar>();
    Mask rough = false, has_gap = false;
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j) {
      has_gap = fill_gap(samples[j], atol) || has_gap;
      const Real so_far = has_level(kind(j)) ? Real(settings.levels[j].as<Scalar>())
                          : is_sum(kind(j))  ? value[j] / elapsed
                                             : value[j];
      const Real tolerance = tolerance_of_piece(samples[j], so_far, is_sum(kind(j)), rtol, atol);
      weights[j] = Real(1) / tolerance;
      rough = rough || quadrature_error(samples[j]) > tolerance;
    }
    Real verdict;
    P::piece_is_too_long(t, joined(first, Array<Real, 1>{{length}}, last, weights).data,
                         context.system.constants.data, &verdict);
    return rough || (verdict != Real(0) && !has_gap);
  }

  template <class Path>
  SS_SHARED void add_piece(Mask lanes, const System<P>& system, Real from, Real to, const Samples& samples,
                           const Path& path) {
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j) {
      if (kind(j) == SummaryKind::time_of_peak) ties[j].note(lanes, samples[j]);
      const auto quantity = [&](Mask wanted, Real clock) { return watch(wanted, system, clock, path)[j]; };
      if (is_sum(kind(j))) {
        value[j] = select(lanes, value[j] + integral(samples[j], to - from), value[j]);
      } else if (has_level(kind(j))) {
        levels[j].add(lanes, path.origin, from, to, samples[j],
                      LevelQuestion<Scalar>::of(kind(j), j, path.context.settings), quantity,
                      is_polynomial());
      } else if (const Mask hopeful = lanes && may_exceed(samples[j], value[j]); any(hopeful)) {
        const Sample<Real> highest = peak(hopeful, from, to, samples[j], quantity);
        const Mask higher = raise(hopeful, j, path.origin + from, {path.origin + highest.time, highest.value},
                                  path.context.settings);
        if (at_peaks && any(higher)) {
          Vector y;
          at_peaks->take(higher, j, system, path(higher, highest.time, y), y);
        }
      }
    }
  }

  /// Makes the candidate the new peak on the lanes where it beats the peak so far, and returns those lanes.
  /// `from` is the start of the candidate's piece.
  SS_INLINE Mask raise(Mask lanes, int j, Real from, Sample<Real> candidate, const Settings& settings) {
    const Mask higher = lanes && (candidate.value > value[j] ||
                                  candidate.value != candidate.value);  // NOLINT(misc-redundant-expression)
    if (kind(j) == SummaryKind::time_of_peak) {
      ties[j].outdo(higher, {time[j], value[j]}, from, candidate.value, settings.rtol_of_ties.as<Scalar>(),
                    settings.atol_of_ties.as<Scalar>());
    }
    value[j] = select(higher, candidate.value, value[j]);
    time[j] = select(higher, candidate.time, time[j]);
    return higher;
  }
};

}  // namespace stiffsweep::kernel
