// Means and extremes over a whole trajectory, gathered step by step from the interpolant.
#pragma once

#include "kernels/driver/search.hpp"
#include "kernels/system.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Summaries {
  SS_TYPES_OF(P);
  using Values = Array<Real, P::summaries>;

  Values value;  ///< the integral or the peak so far
  Values time;   ///< of the peak, on the clock

  SS_INLINE void start(Mask lanes) {
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j)
      value[j] = select(lanes, Real(kind(j) == SummaryKind::mean ? 0 : -infinity<Scalar>()), value[j]);
  }

  /// `path(lanes, clock, y)` gives the state within the step, and returns t.
  template <class Path>
  SS_INLINE void add(Mask lanes, const System<P>& system, Real from, Real to, const Path& path) {
    lanes = lanes && from < to;
    if (!any(lanes)) return;
    const auto evaluate = [&](Mask wanted, Real clock) {
      Vector y;
      const Real t = path(wanted, clock, y);
      return watch(system, t, y);
    };
    Array<Array<Real, intervals + 1>, P::summaries> samples{};
    SS_ROLLED
    for (int i = 0; i <= intervals; ++i) {
      const Values sample =
          evaluate(lanes, i == intervals ? to : fma(Real(Scalar(i) / intervals), to - from, from));
      SS_UNROLL
      for (int j = 0; j < P::summaries; ++j) {
        samples[j] = {{samples[j][1], samples[j][2], samples[j][3], samples[j][4], sample[j]}};
      }
    }
    SS_UNROLL
    for (int j = 0; j < P::summaries; ++j) {
      if (kind(j) == SummaryKind::mean) {
        value[j] = select(lanes, value[j] + integral(samples[j], to - from), value[j]);
      } else {
        raise(lanes, j, peak(lanes, from, to, samples[j], [&](Mask wanted, Real clock) {
                return evaluate(wanted, clock)[j];
              }));
      }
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
        raise(lanes, j, {clock, result[j]});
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

  SS_INLINE void raise(Mask lanes, int j, Sample<Real> candidate) {
    const Mask higher = lanes && (candidate.value > value[j] ||
                                  candidate.value != candidate.value);  // NOLINT(misc-redundant-expression)
    value[j] = select(higher, candidate.value, value[j]);
    time[j] = select(higher, candidate.time, time[j]);
  }
};

}  // namespace stiffsweep::kernel
