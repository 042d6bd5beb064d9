// How much the error control knows of a state. The reference back end uses this too, and docs/guards.md
// gives the reasons, under "Growth from values without digits".
#pragma once

#include "kernels/control/settings.hpp"
#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// One state over one step, with what is remembered of its past.
template <class Real>
struct StateInStep {
  using Scalar = typename Lanes<Real>::Scalar;
  using Mask = typename Lanes<Real>::Mask;

  Real before, after;
  Real origin;  ///< The state had this value at the start, or got it from the last jump that changed it.
  Real reach;   ///< It has since been at most this far from the origin.
  Scalar atol;
  const Settings& settings;

  /// A state that has never moved is exact, and so is any equilibrium that it rests on.
  SS_INLINE Mask has_moved() const { return reach > Real(0); }

  /// Whether it is so small beside its atol that it has next to no digits. In a deep trough the errors of
  /// many steps add up, so there that begins sooner.
  SS_INLINE Mask is_negligible() const {
    constexpr float deep = 100;
    const Mask is_in_trough = abs(origin) + reach > Real(deep) * size();
    return size() < select(is_in_trough, Real(margin_in_trough), Real(1)) * negligible_size();
  }

  /// Whether it is negligible, and has had digits. A sensitivity that never had any may be mere rounding
  /// error.
  SS_INLINE Mask has_lost_digits() const {
    return is_negligible() && abs(origin) + reach >= negligible_size();
  }

  /// Whether the state, if it is negligible, is so wrong that only a smaller atol can help. One that was more
  /// than twice as large has an error from then, which may exceed its value. One that lies deep has so far to
  /// grow that the small errors of its steps add up. But a cell brings its states as exact, however small.
  SS_INLINE Mask would_be_lost(bool is_in_small_block, bool is_of_cell) const {
    constexpr Scalar share_of_atol = 1e-4;
    const Mask has_sunk = abs(origin) + reach > Real(2) * size();
    if (is_of_cell) return has_sunk;
    const Mask is_deep = abs(select(before == Real(0), after, before)) < Real(share_of_atol * atol);
    return Mask(is_in_small_block) || has_sunk || is_deep;
  }

  /// Returns the share of itself that the state has lost in this step. It is negative if the state has grown
  /// or lies at 0, and 1 if it has passed through 0.
  SS_INLINE Real loss() const {
    return select(before == Real(0), Real(-1), min(Real(1) - after / before, Real(1)));
  }

  /// A mode with the rate z changes a state by z times its amplitude in a step. So for any rate above the
  /// number that this returns, that amplitude has no digits. The number is infinite unless the state has come
  /// to rest. `elapsed` is the time since the start, in steps of this length.
  SS_INLINE Real pace(Real elapsed) const {
    constexpr float far_away = 10;  // A state that has only just set out has not been this much further away.
    constexpr Scalar rounding = 4096 * Format<Scalar>::epsilon;
    const Mask rests = hardly_drifts(elapsed) && reach > Real(rounding) * size();
    const Real amplitude = min(size_without_digits(), reach * Real(1 / far_away));
    return select(rests, change() * rough_reciprocal(amplitude), Real(infinity<Scalar>()));
  }

  /// This quick test holds at least where the pace is below `most`.
  SS_INLINE Mask may_be_slower_than(float most, Real elapsed) const {
    constexpr float slack = 1.01F;  // It covers the rough reciprocal in pace().
    return hardly_drifts(elapsed) && change() < Real(slack * most) * size_without_digits();
  }

  /// This one holds at least where the state is negligible.
  SS_INLINE Mask may_be_negligible() const { return size() < Real(margin_in_trough) * negligible_size(); }

 private:
  /// A state does not rest if it drifts by this share of itself over the elapsed time.
  static constexpr float slowest_harmless_drift = 0.1F;
  static constexpr float margin_in_trough = 10;

  SS_INLINE Real size() const { return max(abs(before), abs(after)); }
  SS_INLINE Real change() const { return abs(after - before); }
  SS_INLINE Mask hardly_drifts(Real elapsed) const {
    return change() * elapsed < Real(slowest_harmless_drift) * size();
  }
  /// A deviation from the state has no digits while it is smaller than this.
  SS_INLINE Real size_without_digits() const {
    const Real tolerance = fma(Real(settings.rtol.as<Scalar>()), size(), Real(atol));
    return Real(settings.guards.least_tolerances.as<Scalar>()) * tolerance;
  }
  SS_INLINE Real negligible_size() const { return settings.guards.negligible_atols.as<Scalar>() * atol; }
};

/// A state that runs out at a rising pace, as in x' = -1 / x, has a positive eigenvalue too. But its error is
/// then a mere shift in time. This takes the least and the largest loss among the negligible states, and that
/// rate.
template <class Real>
SS_INLINE auto are_running_out(Real least_loss, Real largest_loss, Real rate) {
  constexpr float share_of_rate = 0.2F;
  return least_loss >= Real(0) && largest_loss >= Real(share_of_rate) * rate;
}

/// Returns a state's value after a step, in a pass that keeps the remnants alive. They must stay too small to
/// disturb the error control.
template <class Real, class Scalar>
SS_INLINE Real keep_remnant(Real before, Real after, Scalar atol) {
  constexpr Scalar share_of_atol = 0.01;
  const Real least = share_of_atol * atol;
  return select(abs(after) < least && before != Real(0), select(before < Real(0), -least, least), after);
}

/// Whether a remnant comes back in this step. It then grows through a level that lies far above the tiny atol
/// of its pass, and yet far below any that a user gives. A state that is merely fed jumps past that level.
template <class Real, class Scalar>
SS_INLINE auto comes_back(Real before, Real after, Scalar atol) {
  // The level is 1e-3 sqrt(atol). This compares the squares, in an order that cannot underflow.
  constexpr float share_of_atol = 1e-6F, most_growth_in_step = 1e3F;
  const Real inverse = rough_reciprocal(atol);
  const auto is_above = [&](Real x) { return x * inverse * x >= Real(share_of_atol); };
  return !is_above(before) && is_above(after) && abs(after) < Real(most_growth_in_step) * abs(before);
}

/// Whether a state is too small to have digits, and yet is not exactly zero.
template <class Real, class Scalar>
SS_INLINE auto is_tiny(Real state, Scalar atol, const Settings& settings) {
  return state != Real(0) && abs(state) < Real(settings.guards.negligible_atols.as<Scalar>() * atol);
}

/// Whether states have grown out of a negligible size. Both arguments are the largest among them, in atols.
template <class Real>
SS_INLINE auto has_grown_from_seed(Real origin, Real reach, const Settings& settings) {
  const Real negligible = settings.guards.negligible_atols.as<typename Lanes<Real>::Scalar>();
  return origin > Real(0) && origin + reach >= negligible && origin < negligible && reach > Real(2) * origin;
}

/// A saved output is tried again with each negligible state moved by about its atol. This returns that move.
/// Neighbours get different ones, which would otherwise cancel in a difference.
template <class Real, class Scalar>
SS_INLINE Real trial_move(Real state, int number, Scalar atol, const Settings& settings) {
  return select(is_tiny(state, atol, settings), Real(number % 2 == 0 ? atol : Scalar(0.4) * atol), Real(0));
}

/// Whether an output has made an error of ordinary size out of such moves.
template <class Real>
SS_INLINE auto has_magnified_move(Real value, Real tried, Real largest_move) {
  constexpr float ordinary_size = 1e-3F, harmless_gain = 100, share = 0.01F;
  return abs(tried - value) >
         fma(Real(share), abs(value), max(Real(harmless_gain) * largest_move, Real(ordinary_size)));
}

}  // namespace stiffsweep::kernel
