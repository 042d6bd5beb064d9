// Means and extremes over a whole trajectory, gathered step by step from the interpolant.
#pragma once

#include "kernels/control/search.hpp"
#include "kernels/driver/readings.hpp"
#include "kernels/guards/guards.hpp"

namespace stiffsweep::kernel {

/// The error control resolves the states, but an output may vary much faster than they do.
template <class P>
concept SubdividesSteps = (P::plan().guarded && P::subdivides);

template <class P>
struct Summaries {
  SS_TYPES_OF(P);
  using Values = Array<Real, P::summaries>;
  using Samples = Array<Array<Real, intervals + 1>, P::summaries>;

  Values value;  ///< the integral or the peak so far
  Values time;   ///< of the peak, on the clock
  Optional<(P::readings > 0), Readings<P>> readings;

  SS_INLINE void start(Mask lanes) {
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j)
      value[j] = select(lanes, Real(kind(j) == SummaryKind::mean ? 0 : -infinity<Scalar>()), value[j]);
  }

  /// `path(lanes, clock, y)` gives the state within the step, and returns t. Returns the lanes on which an
  /// output varies too fast to be followed.
  template <class Path>
  SS_INLINE Mask add(Mask lanes, const Context<P>& context, Real from, Real to, const Path& path) {
    lanes = lanes && from < to;
    if (!any(lanes)) return false;
    if constexpr (SubdividesSteps<P>) {
      return subdivide(lanes, from, to, [&](Mask offered, Real start, Real end, Mask forced) {
        const Samples samples = sample(offered, context.system, start, end, path);
        const Mask taken = offered && (forced || !is_too_long(offered, context, start, end, samples, path));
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
      return false;
    }
  }

  /// The summaries of a trajectory that ends in `y`. They are NaN unless it is `complete`, and reached their
  /// start.
  SS_INLINE Values finish(Mask lanes, Mask complete, const System<P>& system, Real clock, const Vector& y,
                          const Settings& settings) {
    const Real direction = settings.direction.as<Scalar>(),
               length = clock - Real(settings.summarize_from.as<Scalar>());
    Values result = watch(system, direction * clock, y);
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j) {
      if (kind(j) == SummaryKind::mean) {
        result[j] = select(length > Real(0), value[j] / length, result[j]);
      } else {
        const Mask higher = raise(lanes, j, {clock, result[j]});
        if constexpr (P::copies > 1) readings.take(higher, j, system, direction * clock, y);
        const Real when =
            select(value[j] == value[j], direction * time[j], value[j]);  // NOLINT(misc-redundant-expression)
        result[j] = kind(j) == SummaryKind::peak           ? value[j]
                    : kind(j) == SummaryKind::negated_peak ? -value[j]
                                                           : when;
      }
      result[j] = select(complete && length >= Real(0), result[j], Real(not_a_number<Scalar>()));
    }
    return result;
  }

 private:
  static SS_INLINE SummaryKind kind(int j) { return P::summary_kind(j); }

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
  static SS_INLINE Samples sample(Mask lanes, const System<P>& system, Real from, Real to, const Path& path) {
    Samples samples{};
    SS_ROLLED
    for (int i = 0; i <= intervals; ++i) {
      const Real clock = i == intervals ? to : fma(Real(Scalar(i) / intervals), to - from, from);
      const Values values = watch(lanes, system, clock, path);
      // Shifting, in place of indexing by i, lets the samples stay in registers.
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

  /// Whether the samples of a piece are too far apart: by their own differences, or by bounds on what lies
  /// between.
  template <class Path>
  SS_INLINE Mask is_too_long(Mask lanes, const Context<P>& context, Real from, Real to,
                             const Samples& samples, const Path& path) const {
    const Settings& settings = context.settings;
    Vector first, last;
    const Real t = path(lanes, from, first), length = path(lanes, to, last) - t;
    SpanInputs<Real, P::states, P::summaries> inputs(first, length, last);
    const Real elapsed = to - Real(settings.summarize_from.as<Scalar>());
    Mask rough = false;
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j) {
      const Real so_far = finite_or_zero(kind(j) == SummaryKind::mean ? value[j] / elapsed : value[j]);
      const Real size = max(abs(so_far), max_norm(samples[j]));
      const Real tolerance =
          fma(Real(settings.rtol.as<Scalar>()), size, Real(settings.guards.summary_atol.as<Scalar>()));
      inputs.of_summary(j) = Real(1) / tolerance;
      rough = rough || quadrature_error(samples[j]) > tolerance;
    }
    Real verdict;
    P::piece_is_too_long(t, inputs.values.data, context.system.constants.data, &verdict);
    return rough || verdict != Real(0);
  }

  template <class Path>
  SS_INLINE void add_piece(Mask lanes, const System<P>& system, Real from, Real to, const Samples& samples,
                           const Path& path) {
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j) {
      if (kind(j) == SummaryKind::mean) {
        value[j] = select(lanes, value[j] + integral(samples[j], to - from), value[j]);
      } else if (const Mask hopeful = lanes && may_exceed(samples[j], value[j]); any(hopeful)) {
        const auto quantity = [&](Mask wanted, Real clock) { return watch(wanted, system, clock, path)[j]; };
        const Mask higher = raise(hopeful, j, peak(hopeful, from, to, samples[j], quantity));
        if constexpr (P::copies > 1) {
          Vector y;
          if (any(higher)) readings.take(higher, j, system, path(higher, time[j], y), y);
        }
      }
    }
  }

  /// Returns the lanes on which it is higher.
  SS_INLINE Mask raise(Mask lanes, int j, Sample<Real> candidate) {
    const Mask higher = lanes && (candidate.value > value[j] ||
                                  candidate.value != candidate.value);  // NOLINT(misc-redundant-expression)
    value[j] = select(higher, candidate.value, value[j]);
    time[j] = select(higher, candidate.time, time[j]);
    return higher;
  }
};

}  // namespace stiffsweep::kernel
