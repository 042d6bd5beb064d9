// This file judges the *standing* of a state, which is how far the error control can vouch for its value.
//
// A step may make an error of atol + rtol |y| in a state. A quantity that is not much larger than that
// tolerance may be wrong by a large share of itself, and is said to *have no digits*. That is harmless while
// the quantity stays small. But if it grows, its relative error stays with it. There are two such cases.
//
// - A *negligible* state is so close to zero that it has no digits itself.
// - A *resting* state has come so close to an equilibrium that its distance from it has no digits.
//
// The guard against hidden growth (kernels/guards/growth.hpp) looks for growing modes among such states. The
// *rate* of a mode is h lambda, where lambda is its eigenvalue. docs/guards.md gives the reasons under
// "Growth from values without digits". The reference back end uses this file too.
#pragma once

#include "kernels/control/settings.hpp"
#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// One state over one step, with what is remembered of its past.
template <class Real>
struct StateInStep {
  using Scalar = typename Lanes<Real>::Scalar;
  using Mask = typename Lanes<Real>::Mask;

  /// The state's values at the start and at the end of the step.
  Real before, after;
  /// The *origin* is the state's value at the start of the run, or after the last *jump*, such as an event or
  /// a dose, that changed it.
  Real origin;
  /// The *reach* is the largest distance that the state has had from its origin since then.
  Real reach;
  Scalar atol;
  const Settings& settings;

  /// Returns whether the state has ever left its origin. A state that has never moved is exact, even if it
  /// sits on an unstable equilibrium.
  SS_INLINE Mask has_moved() const { return reach > Real(0); }

  /// Returns whether the state is so small beside its atol that it has next to no digits. The limit is higher
  /// in a *trough*, where the state is far below its earlier size, because the errors of many steps add up
  /// there.
  SS_INLINE Mask is_negligible() const {
    constexpr float deep = 100;
    const Mask is_in_trough = abs(origin) + reach > Real(deep) * size();
    return size() < select(is_in_trough, Real(margin_in_trough), Real(1)) * negligible_size();
  }

  /// Returns whether the state is negligible now, but once had digits. This is the test for sensitivities,
  /// since a sensitivity that never had digits may be mere rounding error.
  SS_INLINE Mask has_lost_digits() const {
    return is_negligible() && abs(origin) + reach >= negligible_size();
  }

  /// Returns whether the state, if it is negligible, is *lost*: so inaccurate that only a smaller atol can
  /// help. That is so in three cases:
  /// - It was once more than twice as large. The error from that time may exceed its present value.
  /// - It lies very far below atol. It then has so far to grow that the small errors of its steps add up.
  /// - It belongs to a small block of the Jacobian.
  ///
  /// Only the first case applies to the cell of a Stepper, whose initial states count as exact however small
  /// they are.
  SS_INLINE Mask would_be_lost(bool is_in_small_block, bool is_of_cell) const {
    constexpr Scalar share_of_atol = 1e-4;
    const Mask has_sunk = abs(origin) + reach > Real(2) * size();
    if (is_of_cell) return has_sunk;
    const Mask is_deep = abs(select(before == Real(0), after, before)) < Real(share_of_atol * atol);
    return Mask(is_in_small_block) || has_sunk || is_deep;
  }

  /// Returns the share of its value that the state has lost in this step. The result is negative if the state
  /// has grown or started at 0, and is 1 if it has passed through 0.
  SS_INLINE Real loss() const {
    return select(before == Real(0), Real(-1), min(Real(1) - after / before, Real(1)));
  }

  /// Returns the state's *pace*: its change in this step, divided by the largest amplitude that has no
  /// digits, or by a tenth of its reach if that is smaller. A mode with the rate z changes a state by about z
  /// times its amplitude in a step. So if a mode's rate is above the pace, its amplitude has no digits, and
  /// the state *rests* as far as that mode is concerned.
  ///
  /// The pace is infinite if the state still drifts, or has only ever moved by rounding errors. `elapsed` is
  /// the time since the start, in units of this step's length.
  SS_INLINE Real pace(Real elapsed) const {
    // The state must have come from this many times further away than the amplitude. That rules out a state
    // that has only just begun to move.
    constexpr float far_away = 10;
    constexpr Scalar rounding = 4096 * Format<Scalar>::epsilon;
    const Mask rests = hardly_drifts(elapsed) && reach > Real(rounding) * size();
    const Real amplitude = min(size_without_digits(), reach * Real(1 / far_away));
    return select(rests, change() * rough_reciprocal(amplitude), Real(infinity<Scalar>()));
  }

  /// Returns true at least where pace() is below `most`. This test is quicker than computing the pace.
  SS_INLINE Mask may_be_slower_than(float most, Real elapsed) const {
    constexpr float slack = 1.01F;  // This covers the error of the rough reciprocal in pace().
    return hardly_drifts(elapsed) && change() < Real(slack * most) * size_without_digits();
  }

  /// Returns true at least where is_negligible() does. This test is quicker.
  SS_INLINE Mask may_be_negligible() const { return size() < Real(margin_in_trough) * negligible_size(); }

 private:
  /// A state does not rest if its present speed, kept up for all the elapsed time, would change it by this
  /// share of its value.
  static constexpr float slowest_harmless_drift = 0.1F;
  /// In a trough, the limit for a negligible state is this many times as high.
  static constexpr float margin_in_trough = 10;

  SS_INLINE Real size() const { return max(abs(before), abs(after)); }
  SS_INLINE Real change() const { return abs(after - before); }
  SS_INLINE Mask hardly_drifts(Real elapsed) const {
    return change() * elapsed < Real(slowest_harmless_drift) * size();
  }
  /// Returns the size below which a deviation from the state has no digits.
  SS_INLINE Real size_without_digits() const {
    const Real tolerance = fma(Real(settings.rtol.as<Scalar>()), size(), Real(atol));
    return Real(settings.guards.least_tolerances.as<Scalar>()) * tolerance;
  }
  SS_INLINE Real negligible_size() const { return settings.guards.negligible_atols.as<Scalar>() * atol; }
};

/// Returns whether the negligible states are merely running out. A state that falls to zero ever faster, as
/// in x' = -1 / x, has a positive eigenvalue too, but its error is only a shift in time. That is assumed if
/// no negligible state grows, and the loss of at least one is a fair share of the mode's `rate`. The losses
/// are the least and the largest StateInStep::loss() among the negligible states.
template <class Real>
SS_INLINE auto are_running_out(Real least_loss, Real largest_loss, Real rate) {
  constexpr float share_of_rate = 0.2F;
  return least_loss >= Real(0) && largest_loss >= Real(share_of_rate) * rate;
}

/// Returns a state's value after a step, in a solve that keeps remnants alive (see
/// GuardSettings::keeps_remnants). A *remnant* is a state that could feed its own growth, and has sunk far
/// below its atol. A state that was not exactly zero is kept from sinking below a floor. The floor is a small
/// share of atol, so that it does not disturb the error control.
template <class Real, class Scalar>
SS_INLINE Real keep_remnant(Real before, Real after, Scalar atol) {
  constexpr Scalar share_of_atol = 0.01;
  const Real least = share_of_atol * atol;
  return select(abs(after) < least && before != Real(0), select(before < Real(0), -least, least), after);
}

/// Returns whether a remnant *comes back* in this step. It does if it grows through a level that is far above
/// the tiny atol that such a solve uses, and yet far below any atol that a user would give. A state that is
/// merely fed by other states jumps past that level by a large factor, and does not count.
template <class Real, class Scalar>
SS_INLINE auto comes_back(Real before, Real after, Scalar atol) {
  // The level is 1e-3 sqrt(atol). This compares the squares, in an order that cannot underflow.
  constexpr float share_of_atol = 1e-6F, most_growth_in_step = 1e3F;
  const Real inverse = rough_reciprocal(atol);
  const auto is_above = [&](Real x) { return x * inverse * x >= Real(share_of_atol); };
  return !is_above(before) && is_above(after) && abs(after) < Real(most_growth_in_step) * abs(before);
}

/// Returns whether a state is *tiny*: too small to have digits, and yet not exactly zero.
template <class Real, class Scalar>
SS_INLINE auto is_tiny(Real state, Scalar atol, const Settings& settings) {
  return state != Real(0) && abs(state) < Real(settings.guards.negligible_atols.as<Scalar>() * atol);
}

/// Returns whether a group of states started out negligible but not zero, and has since gained digits and
/// tripled its size. `origin` and `reach` are the largest in the group, in units of atol.
template <class Real>
SS_INLINE auto has_grown_from_seed(Real origin, Real reach, const Settings& settings) {
  const Real negligible = settings.guards.negligible_atols.as<typename Lanes<Real>::Scalar>();
  return origin > Real(0) && origin + reach >= negligible && origin < negligible && reach > Real(2) * origin;
}

/// Returns the amount by which a state is moved in order to test the saved outputs. They are evaluated a
/// second time with each tiny state moved by about its atol, which shows whether they magnify its error.
/// States with consecutive numbers get different moves, since equal ones would cancel in a difference.
template <class Real, class Scalar>
SS_INLINE Real trial_move(Real state, int number, Scalar atol, const Settings& settings) {
  return select(is_tiny(state, atol, settings), Real(number % 2 == 0 ? atol : Scalar(0.4) * atol), Real(0));
}

/// Returns whether the trial moves have changed an output by an amount of ordinary size, far above the moves
/// themselves. `value` is the output without the moves, and `tried` is the output with them.
template <class Real>
SS_INLINE auto has_magnified_move(Real value, Real tried, Real largest_move) {
  constexpr float ordinary_size = 1e-3F, harmless_gain = 100, share = 0.01F;
  return abs(tried - value) >
         fma(Real(share), abs(value), max(Real(harmless_gain) * largest_move, Real(ordinary_size)));
}

}  // namespace stiffsweep::kernel
