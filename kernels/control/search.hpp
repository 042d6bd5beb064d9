// This file holds the scalar algorithms that work along the interpolant of one step: finding roots and peaks,
// and integrating. Several of them work on a *piece*, which is a step or a part of one, sampled at five
// equally spaced times. The *margin* of a root function is its value, which is negative before the root. The
// reference back end uses this file too.
#pragma once

#include "kernels/control/guard_limits.hpp"
#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// The samples divide a step or a piece into this many equal intervals.
constexpr int intervals = 4;

template <class Real>
struct Sample {
  Real time, value;
};

template <class Real>
struct RootSample {
  typename Lanes<Real>::Mask crossed;  ///< Whether the point lies beyond the root.
  Real margin;                         ///< This is used only to choose the next point.
};

/// Narrows the bracket from `low` to `high` around a root, and returns a time just beyond the root. That is
/// the first representable time at which `sample(lanes, time)` reports a crossing, or a time within
/// `resolution` of it. This is the Illinois method, with a bisection whenever three iterations have not
/// halved the bracket.
template <class Real, class Mask, class Sampler>
SS_INLINE Real locate(Mask lanes, Sample<Real> low, Sample<Real> high, Real resolution,
                      const Sampler& sample) {
  constexpr auto epsilon = Format<typename Lanes<Real>::Scalar>::epsilon;
  Mask moved_high = false, moved_low = false;
  Real earlier_width = high.time - low.time;
  for (int iteration = 1;; ++iteration) {
    const Real width = high.time - low.time, middle = low.time + Real(0.5) * width;
    lanes = lanes && width > resolution && low.time < middle && middle < high.time;
    if (!any(lanes)) return high.time;

    // Once one end has converged, the secant's root falls on that end again. So the new point is kept a
    // little inside the bracket. It then lies on the other side of the root, and brings the other end in at
    // once.
    const Real edge = max(abs(middle) * Real(epsilon), Real(0.5) * resolution);
    Real time = low.time + width * (low.value / (low.value - high.value));
    time = min(high.time - edge, max(low.time + edge, time));
    // If the root lies exactly at the time 0, the smallest positive time is tried first. f may be singular at
    // that root, and then it matters how close the result is.
    constexpr auto tiny = Format<typename Lanes<Real>::Scalar>::tiny;
    if (iteration == 1) time = select(low.time == Real(0) && low.value == Real(0), Real(tiny), time);
    Mask usable = low.time < time && time < high.time;
    if (iteration % 4 == 0) {
      usable = usable && width < Real(0.5) * earlier_width;
      earlier_width = width;
    }
    time = select(usable, time, middle);

    const RootSample<Real> seen = sample(lanes, time);
    const Mask to_high = lanes && seen.crossed, to_low = lanes && !seen.crossed;
    low.value = select(to_low, seen.margin, select(to_high && moved_high, Real(0.5) * low.value, low.value));
    high.value =
        select(to_high, seen.margin, select(to_low && moved_low, Real(0.5) * high.value, high.value));
    low.time = select(to_low, time, low.time);
    high.time = select(to_high, time, high.time);
    moved_high = to_high;
    moved_low = to_low;
  }
}

/// Returns whether a concave function with these three equally spaced, negative values can reach zero between
/// them. Such a function lies below the extension of each of its chords, which gives the bound. The result is
/// false if an end lies on the root itself.
template <class Real>
SS_INLINE auto may_reach_zero(const Array<Real, 3>& f) {
  constexpr float on_root = 1e-9F;
  const Real low = min(f[0], f[2]), high = max(f[0], f[2]);
  return Real(2) * f[1] >= low && high < Real(on_root) * low;
}

template <class Real>
struct HiddenCrossing {
  typename Lanes<Real>::Mask found;
  Real time;
};

/// Looks for a crossing near the maximum of a margin that turns back between three samples, as where a body
/// passes through a small obstacle. `f` holds the margins at centre - spacing, centre and centre + spacing.
/// Each round halves the spacing around the highest sample, until a crossing is found or ruled out.
template <class Real, class Mask, class Sampler>
SS_INLINE HiddenCrossing<Real> search_summit(Mask lanes, Real centre, Real spacing, Array<Real, 3> f,
                                             const Sampler& sample) {
  constexpr int most_rounds = 32;
  HiddenCrossing<Real> result{.found = false, .time = centre};
  for (int round = 0; round < most_rounds && any(lanes); ++round) {
    spacing = spacing * Real(0.5);
    Real left = 0, right = 0;
    SS_ROLLED
    for (int side = -1; side <= 1; side += 2) {
      const Real time = fma(Real(float(side)), spacing, centre);
      const RootSample<Real> seen = sample(lanes, time);
      left = right;
      right = seen.margin;
      result = {result.found || (lanes && seen.crossed), select(lanes && seen.crossed, time, result.time)};
      lanes = lanes && !seen.crossed;
    }
    const Mask to_left = left > f[1] && left >= right, to_right = right > f[1] && !to_left;
    centre = select(to_left, centre - spacing, select(to_right, centre + spacing, centre));
    f = {{select(to_left, f[0], select(to_right, f[1], left)),
          select(to_left, left, select(to_right, right, f[1])),
          select(to_left, f[1], select(to_right, f[2], right))}};
    lanes = lanes && may_reach_zero(f);
  }
  return result;
}

/// Returns the integral over a piece by Boole's rule, which is exact for every interpolant of degree 5 or
/// less.
template <class Real>
SS_INLINE Real integral(const Array<Real, intervals + 1>& f, Real length) {
  return length * (Real(7) * (f[0] + f[4]) + Real(32) * (f[1] + f[3]) + Real(12) * f[2]) * Real(1.0 / 90);
}

/// The polynomial of degree 4 through the samples of a piece, in Newton's form.
template <class Real>
struct Quartic {
  Array<Real, intervals + 1> differences;
  Real from, intervals_per_time;

  static SS_INLINE Quartic through(Array<Real, intervals + 1> f, Real from, Real to) {
    SS_UNROLL_ALWAYS
    for (int order = 1; order <= intervals; ++order) {
      SS_UNROLL_ALWAYS
      for (int i = intervals; i >= order; --i) f[i] = (f[i] - f[i - 1]) * Real(1.0 / order);
    }
    return {f, from, Real(intervals) / (to - from)};
  }

  SS_INLINE Real operator()(Real time) const {
    const Real x = (time - from) * intervals_per_time;
    Real value = differences[intervals];
    SS_UNROLL_ALWAYS
    for (int i = intervals - 1; i >= 0; --i) value = fma(value, x - Real(float(i)), differences[i]);
    return value;
  }
};

/// Returns the difference between the means of a piece by Simpson's rule and by Boole's rule. It is used as a
/// bound on the error of Boole's rule.
template <class Real>
SS_INLINE Real quadrature_error(const Array<Real, intervals + 1>& f) {
  return abs(f[0] + f[4] - Real(4) * (f[1] + f[3]) + Real(6) * f[2]) / Real(180);
}

/// Returns the error that a summary may make in one piece. `so_far` is the summary's mean or peak so far, or
/// its level. A piece that lies far below the peak or the level cannot change the result, and so gets a wider
/// tolerance.
template <class Real>
SS_INLINE Real tolerance_of_piece(const Array<Real, intervals + 1>& f, Real so_far, bool is_mean, Real rtol,
                                  Real atol) {
  constexpr float share_of_distance = 0.01F;
  Real highest = f[0];
  SS_UNROLL_ALWAYS
  for (int i = 1; i <= intervals; ++i) highest = max(f[i], highest);
  const Real below_peak = is_mean ? Real(0) : max(finite_or_zero(so_far - highest), Real(0));
  const Real size = max(abs(finite_or_zero(so_far)), max_norm(f));
  return fma(Real(share_of_distance), below_peak, fma(rtol, size, atol));
}

/// Replaces a single NaN among the samples, as where a formula is 0/0, by the value of the cubic through the
/// other four. That is done only if those four are smooth. Returns the lanes on which a sample was replaced.
template <class Real>
SS_INLINE auto fill_gap(Array<Real, intervals + 1>& f, Real tolerance) {
  using Mask = typename Lanes<Real>::Mask;
  // The samples count as smooth if their third difference is at most this share of their size, plus the
  // tolerance.
  constexpr float roughness = 0.01F;
  Real gaps = 0, weight = 1, sum = 0;
  SS_UNROLL_ALWAYS
  for (int i = 0; i <= intervals; ++i) {
    const Mask is_number = f[i] == f[i];  // NOLINT(misc-redundant-expression)
    gaps = select(is_number, gaps, gaps + Real(1));
    weight = select(is_number, weight, Real(fourth_difference(i)));
    sum = select(is_number, fma(Real(fourth_difference(i)), f[i], sum), sum);
  }
  if (!SS_RARELY(any(gaps == Real(1)))) return Mask(false);
  // The missing value is the one that makes the fourth difference 0, as it is for a cubic.
  Array<Real, intervals + 1> filled;
  SS_UNROLL_ALWAYS
  for (int i = 0; i <= intervals; ++i)
    filled[i] = select(f[i] == f[i], f[i], -sum / weight);  // NOLINT(misc-redundant-expression)
  const Real third = filled[3] - filled[0] + Real(3) * (filled[1] - filled[2]);
  const Mask is_filled = gaps == Real(1) && abs(third) <= fma(Real(roughness), max_norm(filled), tolerance);
  assign(is_filled, f, filled);
  return is_filled;
}

/// Covers [from, to] with pieces, which it offers one after another to take(lanes, start, end, forced). That
/// function returns the lanes on which it accepts the piece, and must accept it on the lanes that are
/// `forced`. A lane that refuses is offered half of the piece.
///
/// Each refusal is subtracted from `refusals_left`. When none are left, the rest of the interval is forced as
/// one piece.
template <class Real, class Mask, class Index, class Take>
SS_INLINE void subdivide(Mask lanes, Real from, Real to, Index& refusals_left, const Take& take) {
  constexpr double growth = 1.4;  // With a factor of 2, every other piece would be refused.
  Real length = to - from;
  const Real finest = max(finest_span(max(abs(from), abs(to))), length * Real(1.0 / (1LL << most_halvings)));
  while (any(lanes)) {
    const Mask is_last = refusals_left == Index(0);
    const Real end = select(is_last || from + length + finest >= to, to, from + length);
    const Mask taken = take(lanes, from, end, is_last || length <= finest);
    refusals_left = select(lanes && !taken, refusals_left - Index(1), refusals_left);
    length = select(taken, length * Real(growth), min(length, end - from) * Real(0.5));
    from = select(taken, end, from);
    lanes = lanes && from < to;
  }
}

/// Returns whether the function might rise above `record` between these samples. It is assumed to exceed the
/// highest sample by no more than the range of the samples, which is at least four times what a parabola
/// through them could add. The result is true if a sample is NaN.
template <class Real>
SS_INLINE auto may_exceed(const Array<Real, intervals + 1>& f, Real record) {
  Real highest = f[0], lowest = f[0], sum = f[0];
  SS_UNROLL_ALWAYS
  for (int i = 1; i <= intervals; ++i) {
    highest = max(highest, f[i]);
    lowest = min(lowest, f[i]);
    sum = sum + f[i];
  }
  return !(fma(Real(0), sum, highest + (highest - lowest)) <= record);
}

/// Returns the maximum of a function on [from, to], given its equally spaced samples `f`. The best sample is
/// refined by parabolas through ever closer points, which `function(lanes, time)` evaluates.
template <class Real, class Mask, class Function>
SS_INLINE Sample<Real> peak(Mask lanes, Real from, Real to, const Array<Real, intervals + 1>& f,
                            const Function& function) {
  Real spacing = (to - from) / Real(intervals);
  Sample<Real> best{from, f[0]};
  const auto consider = [&](Real time, Real value) {
    const Mask better =
        lanes && (value > best.value || value != value);  // NOLINT(misc-redundant-expression): NaN wins
    best = {select(better, time, best.time), select(better, value, best.value)};
    return better;
  };
  Real centre = from + spacing;
  Array<Real, 3> near{{f[0], f[1], f[2]}};
  SS_UNROLL_ALWAYS
  for (int i = 1; i <= intervals; ++i) {
    const Mask better = consider(i == intervals ? to : from + Real(float(i)) * spacing, f[i]);
    const int middle = i < intervals ? i : i - 1;
    centre = select(better, from + Real(float(middle)) * spacing, centre);
    SS_UNROLL_ALWAYS
    for (int j = 0; j < 3; ++j) near[j] = select(better, f[middle - 1 + j], near[j]);
  }
  // Each round takes three new points around the parabola's vertex, at a sixteenth of the last spacing.
  constexpr int rounds = 3;
  constexpr double narrowing = 1.0 / 16;
  SS_ROLLED
  for (int round = 0; round < rounds; ++round) {
    const Real curvature = near[0] - Real(2) * near[1] + near[2];
    const Real vertex = centre + Real(0.5) * spacing * (near[0] - near[2]) * rough_reciprocal(curvature);
    lanes = lanes && curvature < Real(0) && from < vertex && vertex < to;
    if (!any(lanes)) break;
    spacing = spacing * Real(narrowing);
    centre = min(max(vertex, from + spacing), to - spacing);
    SS_ROLLED
    for (int j = 0; j < 3; ++j) {
      const Real time = centre + Real(float(j - 1)) * spacing, value = function(lanes, time);
      near = {{near[1], near[2], value}};
      consider(time, value);
    }
  }
  return best;
}

}  // namespace stiffsweep::kernel
