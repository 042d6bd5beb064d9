// This file takes a system across a point where f is infinite or undefined, or where its steps have stalled.
// An example is the start of y' = t^-0.3, where the rate is infinite but its integral is finite.
//
// The tool is a *leap*, which is an implicit Euler step, and so does not evaluate f where it starts. A leap
// has no error estimate, so it is kept so short that its whole change is *negligible*: each state moves by
// only a small share of its tolerance. A pole that is not integrable allows no such step.
//
// A *tick* is smallest_step(), a few rounding errors of the clock. docs/hard-models.md describes the
// behaviour under "Singular points". The reference back end uses this file too.
#pragma once

#include "kernels/control/step_size.hpp"
#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// A system at a singular point, or near one. `rates(clock, y, f)` must store dy/dclock into f.
template <class Real, class Vector, class Rates, class Size>
class Neighbourhood {
 public:
  using Scalar = typename Lanes<Real>::Scalar;
  using Mask = typename Lanes<Real>::Mask;

  struct Findings {
    /// Whether f is finite at the point, but so large that a state makes more than a negligible move within
    /// one tick. Fine steps (see is_fine()) may then get further. In the other cases only a leap can.
    Mask is_fast;
    /// Whether f changes too much from one representable time to the next. No step, however short, can then
    /// follow it.
    Mask outruns_clock;
  };

  /// Only the first `differential` states move. `span` is the length of the whole interval. The `tolerances`
  /// hold atol + rtol |y|.
  SS_INLINE Neighbourhood(Real now, Real span, const Vector& y, const Vector& tolerances, Size differential,
                          const Rates& rates)
      : now_(now),
        span_(span),
        y_(y),
        tolerances_(tolerances),
        differential_(differential),
        rates_(rates),
        slope_(y),
        allowances_(y) {}

  /// Evaluates f at a few times around the point, with the states held fixed. This must be called before the
  /// other functions.
  ///
  /// If f has a peak in time, the part of its integral that lies within the clock's last digit is lost. That
  /// loss may exceed the tolerance of a state that starts from 0. It is accepted as long as it is a small
  /// share of the change that is to come, which is estimated from f at the distance `far`. The accepted loss
  /// of each state is stored in allowances_.
  SS_INLINE Findings survey(Real rtol) {
    constexpr float share_of_clock = 1e-3F, share_of_span = 1e-12F, least_peak = 4;
    constexpr float largest_share = 1e-3F, share_in_rtols = 100;
    const Real share_of_change = min(Real(share_in_rtols) * rtol, Real(largest_share));
    const Real far = min(fma(Real(share_of_clock), abs(now_), Real(share_of_span) * span_), span_);
    const Real last_digit = now_ - number_before(now_), tick = smallest_step(now_);
    // With this order, the loop leaves f at the point in slope_, and f just before the point in `previous`.
    enum Point { far_ahead, far_behind, tick_ahead, just_before, here, points };
    const Real offsets[points] = {far, -far, tick, -last_digit, Real(0)};
    Vector far_rates = y_, previous = y_;
    for_each_state([&](auto i) { far_rates[i] = 0; });
    const auto affordable_loss = [&](auto i) { return share_of_change * far * far_rates[i]; };
    SS_ROLLED
    for (int point = 0; point < points; ++point) {
      previous = slope_;
      rates_(now_ + offsets[point], y_, slope_);
      for_each_state([&](auto i) {
        const Real rate = abs(finite_or_zero(slope_[i]));
        if (point <= far_behind) far_rates[i] = max(rate, far_rates[i]);
        if (point != tick_ahead) return;
        const Real loss = min(Real(least_peak) * tick * rate, affordable_loss(i));
        allowances_[i] = select(rate > Real(least_peak) * far_rates[i], loss, Real(0));
      });
    }
    Mask outruns_clock = false;
    for_each_state([&](auto i) {
      const Real jump = abs(finite_or_zero(slope_[i] - previous[i]));
      outruns_clock = outruns_clock || (jump > share_of_change * abs(slope_[i]) &&
                                        last_digit * jump > max(tolerances_[i], affordable_loss(i)));
    });
    return {.is_fast = is_finite(moves_per_time()) && moves_per_time() * tick > Real(1),
            .outruns_clock = team_any(outruns_clock)};
  }

  /// Moves the system onto a nearby root of its root functions. Stores that point into `y`, and returns the
  /// lanes that have one. `is_crossed(y)` must tell whether a point lies beyond a root.
  ///
  /// A pole may lie on a switch, as in r' = if(r > 0) then (-1 / r) else (0), and no step gets across that.
  /// So if the system would move by a few tolerances along f in less than a tick, that stretch is searched
  /// for a root by bisection.
  template <class IsCrossed>
  SS_INLINE Mask reach_root(Mask lanes, Vector& y, const IsCrossed& is_crossed) const {
    constexpr float negligible_moves = 1000;
    constexpr int halvings = 40;
    Real duration = Real(negligible_moves) / moves_per_time(), stride = duration;
    lanes = lanes && duration > Real(0) && duration < smallest_step(now_);
    Vector point = y_;
    SS_ROLLED
    for (int halving = 0; halving <= halvings && any(lanes); ++halving) {
      for_each_state([&](auto i) { point[i] = fma(duration, slope_[i], y_[i]); });
      const Mask is_beyond = lanes && is_crossed(point);
      for_each_state([&](auto i) { y[i] = select(is_beyond, point[i], y[i]); });
      if (halving == 0) lanes = is_beyond;
      stride = stride * Real(0.5);
      duration = duration + select(is_beyond, -stride, stride);
    }
    return lanes;
  }

  /// Finds the longest negligible leap of at most the length `room`, and stores its end into `y`. Returns its
  /// length, or 0 where there is none. The search goes from short leaps to long ones, because f may have died
  /// away at the end of a long leap, which would then only seem negligible.
  SS_INLINE Real leap(Mask lanes, Real room, Vector& y) const {
    // Nothing checks a leap for pulses or roots, so its length stays near the rounding error of the whole
    // interval.
    constexpr float share_of_span = 1e-15F, growth = 1e3F;
    // Where f is not finite, the system cannot take any step, and the search starts with leaps far below a
    // tick.
    const Real tick = min(smallest_step(now_), room),
               longest = min(max(Real(share_of_span) * span_, tick), room);
    Real length = select(is_finite(moves_per_time()), tick, min(finest_step(now_), tick)), longest_found = 0;
    Vector end = y_, moves = y_;
    while (any(lanes)) {
      // The singular point may be the next stop itself.
      const Real clock = select(length == room, number_before(now_ + room), now_ + length);
      const Mask is_solved = solve(lanes, length, clock, end, moves);
      Mask is_negligible = is_solved;
      for_each_state([&](auto i) {
        is_negligible = is_negligible &&
                        moves[i] <= max(largest_move(i), select(length <= tick, allowances_[i], Real(0)));
      });
      is_negligible = team_all(is_negligible);
      for_each_state([&](auto i) { y[i] = select(is_negligible, end[i], y[i]); });
      longest_found = select(is_negligible, length, longest_found);
      // A leap may also fail for being so short that its change is lost in rounding.
      lanes = lanes && length < longest && (is_negligible || (!is_solved && longest_found == Real(0)));
      length = min(Real(growth) * length, select(length < tick, tick, longest));
    }
    return longest_found;
  }

 private:
  template <class Visit>
  SS_INLINE void for_each_state(const Visit& visit) const {
    SS_FOR_OWN_ROLLED(i, differential_) visit(i);
  }

  /// Returns the number of negligible moves that the fastest state makes in a unit of time.
  SS_INLINE Real moves_per_time() const {
    Real result = 0;
    for_each_state([&](auto i) { result = max_magnitude(result, slope_[i] / largest_move(i)); });
    return team_norm(result);
  }

  /// Returns the largest move of a state that counts as negligible.
  template <class Place>
  SS_INLINE Real largest_move(Place state) const {
    constexpr float share_of_tolerance = 0.01F;
    return Real(share_of_tolerance) * tolerances_[state];
  }

  /// Solves end = y + length * f(clock, end) roughly, by fixed-point iteration, and returns the lanes on
  /// which that succeeds. Stores a bound on how far each state goes into `moves`.
  ///
  /// A state whose rate is infinite is *steep*, and needs another iteration. It is first moved a little in
  /// the direction of its rate. Each further move is the geometric mean of the last move and the change
  /// length * f that results from it. That converges if f follows a power law.
  SS_INLINE Mask solve(Mask lanes, Real length, Real clock, Vector& end, Vector& moves) const {
    constexpr int most_rounds = 8;
    constexpr float closeness = 4;
    Vector f = y_, steep_moves = y_;  // steep_moves is 0 for the states that are not steep.
    for_each_state([&](auto i) {
      end[i] = y_[i];
      steep_moves[i] = 0;
    });
    Mask is_solved = false;
    SS_ROLLED
    for (int round = 0; round < most_rounds && any(lanes); ++round) {
      rates_(clock, end, f);
      Mask is_close = lanes && Mask(round > 0);
      for_each_state([&](auto i) {
        const Real change = length * f[i], ratio = change / steep_moves[i];
        const Mask is_near = Real(1 / closeness) < ratio && ratio < Real(closeness);
        is_close = is_close && is_finite(change) && (steep_moves[i] == Real(0) || is_near);
        moves[i] = select(lanes, max(abs(change), abs(end[i] - y_[i])), moves[i]);
      });
      is_close = team_all(is_close);
      is_solved = is_solved || is_close;
      lanes = lanes && !is_close;
      for_each_state([&](auto i) {
        const Real change = length * f[i], tried = steep_moves[i];
        const Real first_move = select(change < Real(0), -largest_move(i), largest_move(i));
        const Real mean = tried * sqrt(abs(finite_or_zero(change / tried)));
        steep_moves[i] = select(abs(change) == Real(infinity<Scalar>()), first_move, mean);
        const Real move = select(steep_moves[i] == Real(0), finite_or_zero(change), steep_moves[i]);
        end[i] = select(lanes, y_[i] + move, end[i]);
      });
    }
    return is_solved;
  }

  Real now_, span_;
  const Vector& y_;
  const Vector& tolerances_;
  Size differential_;
  const Rates& rates_;
  Vector slope_;  // The value of f at the point.
  // A leap of up to one tick may move each state this far, even if that is more than a negligible move.
  Vector allowances_;
};

}  // namespace stiffsweep::kernel
