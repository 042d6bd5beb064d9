// Searches along the interpolant of one step. The reference back end uses these too.
#pragma once

#include "kernels/control/guard_limits.hpp"
#include "kernels/space/arrays.hpp"

namespace stiffsweep::kernel {

/// A step is examined at this many equal intervals.
constexpr int intervals = 4;

template <class Real>
struct Sample {
  Real time, value;
};

template <class Real>
struct RootSample {
  typename Lanes<Real>::Mask crossed;  ///< on which side of the root the point lies
  Real margin;                         ///< used only to choose the next point
};

/// The first representable time at which `sample` finds a crossing, or one within `resolution` of it.
/// The Illinois method, with a bisection whenever three steps have not halved the bracket.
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

    // Once one end has converged, the secant falls on that end again. A point just inside it then lies beyond
    // the root, and brings the other end in at once.
    const Real edge = max(abs(middle) * Real(epsilon), Real(0.5) * resolution);
    Real time = low.time + width * (low.value / (low.value - high.value));
    time = min(high.time - edge, max(low.time + edge, time));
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

/// Boole's rule, which is exact for every interpolant of degree 5 or less.
template <class Real>
SS_INLINE Real integral(const Array<Real, intervals + 1>& f, Real length) {
  return length * (Real(7) * (f[0] + f[4]) + Real(32) * (f[1] + f[3]) + Real(12) * f[2]) * Real(1.0 / 90);
}

/// How far Simpson's rule on these samples is from Boole's, in the mean: a bound on the error of the latter.
template <class Real>
SS_INLINE Real quadrature_error(const Array<Real, intervals + 1>& f) {
  return abs(f[0] + f[4] - Real(4) * (f[1] + f[3]) + Real(6) * f[2]) / Real(180);
}

/// Covers [from, to] with pieces. take(lanes, start, end, forced) returns the lanes on which it took that
/// piece, which must include those that are `forced`; the others are offered half of it. Returns the lanes
/// that needed too many pieces, and were forced to take the rest in one.
template <class Real, class Mask, class Take>
SS_INLINE Mask subdivide(Mask lanes, Real from, Real to, const Take& take) {
  constexpr int most_pieces = 1 << 20;
  constexpr double growth = 1.4;  // doubling would have every other piece refused
  const Real finest = finest_span(max(abs(from), abs(to)));
  Real length = to - from;
  for (int piece = 1; any(lanes); ++piece) {
    const bool last = piece == most_pieces;
    const Real end = select(Mask(last) || from + length + finest >= to, to, from + length);
    const Mask taken = take(lanes, from, end, Mask(last) || length <= finest);
    if (last) break;
    length = select(taken, length * Real(growth), min(length, end - from) * Real(0.5));
    from = select(taken, end, from);
    lanes = lanes && from < to;
  }
  return lanes;
}

/// Whether the function might rise above `record` between these samples. It is allowed their whole range
/// again, which is four times what a parabola through them can add. NaN counts as rising.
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

/// The largest value on [from, to], given equally spaced samples: parabolas through ever closer points.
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
