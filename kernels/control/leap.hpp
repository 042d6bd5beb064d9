// Takes a system across a point where f is infinite or undefined, or where its steps have stalled.
// docs/hard-models.md has the reasons, under "Singular points". The reference back end uses this too.
#pragma once

#include "kernels/control/step_size.hpp"
#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// A system at such a point, or near one. `rates(clock, y, f)` stores dy/dclock into f.
///
/// A *leap* is an implicit Euler step, which does not evaluate f where it starts. It has no error estimate,
/// so it is kept so short that its whole change is negligible. A pole that is not integrable allows no such
/// step.
template <class Real, class Vector, class Rates, class Size>
class Neighbourhood {
 public:
  using Scalar = typename Lanes<Real>::Scalar;
  using Mask = typename Lanes<Real>::Mask;

  struct Findings {
    /// f is finite at the point, and so large that a state moves in less time than the clock can tell. Then
    /// fine steps may get further, and else only a leap can.
    Mask is_fast;
    /// f changes too much from one representable time to the next. No step, however fine, can follow it.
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

  /// Evaluates f at a few times around the point. This must be called first.
  ///
  /// The part of a peak in time that lies within the clock's last digit is lost. That may exceed the
  /// tolerance of a state that starts from 0. It is accepted while it is a small share of the change that is
  /// to come.
  SS_INLINE Findings survey(Real rtol) {
    constexpr float share_of_clock = 1e-3F, share_of_span = 1e-12F, least_peak = 4;
    constexpr float largest_share = 1e-3F, share_in_rtols = 100;
    const Real share_of_change = min(Real(share_in_rtols) * rtol, Real(largest_share));
    const Real far = min(fma(Real(share_of_clock), abs(now_), Real(share_of_span) * span_), span_);
    const Real last_digit = now_ - number_before(now_), tick = smallest_step(now_);
    // In this order, `previous` ends as f at the time before the point, and slope_ as f at the point.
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

  /// A pole may lie on a switch, as in r' = if(r > 0) then (-1 / r) else (0), and no step gets across that.
  /// So a system that takes no time to move by a few tolerances along f is put on the first root that lies
  /// that near. This stores the point into `y`, and returns the lanes that have one. `is_crossed(y)` finds
  /// the roots.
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

  /// Finds the longest leap that stays within `room`, and stores its end into `y`. Returns its length, which
  /// is 0 where there is none. The search runs upward, since f may have died away at the end of a long one.
  SS_INLINE Real leap(Mask lanes, Real room, Vector& y) const {
    // Nothing watches a leap for pulses or roots, so it stays near the rounding error of the whole interval.
    constexpr float share_of_span = 1e-15F, growth = 1e3F;
    // A system that cannot take any step may also leap by less than the clock can tell.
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

  template <class Place>
  SS_INLINE Real largest_move(Place state) const {
    constexpr float share_of_tolerance = 0.01F;
    return Real(share_of_tolerance) * tolerances_[state];
  }

  /// Solves end = y + length * f(clock, end) roughly, and returns the lanes on which it has. `moves` gets a
  /// bound on how far each state goes.
  ///
  /// A state whose rate is infinite is *steep*. It is moved a little in the direction of its rate, and then
  /// to the geometric mean of its move and the resulting change, which converges for a power law.
  SS_INLINE Mask solve(Mask lanes, Real length, Real clock, Vector& end, Vector& moves) const {
    constexpr int most_rounds = 8;
    constexpr float closeness = 4;
    Vector f = y_, steep_moves = y_;  // The latter is 0 for the other states.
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
  Vector slope_;
  Vector allowances_;  // A leap of up to one tick may move the states this far, if that is more than is
                       // negligible.
};

}  // namespace stiffsweep::kernel
