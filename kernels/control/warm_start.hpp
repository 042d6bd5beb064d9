// This file decides how the cell of a Stepper uses the step size from its last call, and which step size it
// leaves for the next call. The step size that a cell brings is called its *hint*.
//
// Between two calls, the host program may *jolt* a cell by changing its states suddenly. The fast states then
// need short steps to settle, and the hint may be far too long. Such a hint is *refuted*, and the cell
// chooses a first step afresh. docs/stepping.md describes the behaviour under "Warm starts". The reference
// back end uses this file too.
#pragma once

#include "kernels/control/step_size.hpp"

namespace stiffsweep::kernel {

/// The last two parameters of a cell are the length of its interval and its hint.
constexpr int parameters_of_call = 2;

template <class Real>
class WarmStart {
 public:
  using Mask = typename Lanes<Real>::Mask;

  /// Begins a call with the hint `given`, which is not positive if the caller knows no step size.
  SS_INLINE void start(Mask lanes, Real given) {
    hint_ = select(lanes, given, hint_);
    closing_ = select(lanes, given, closing_);
    opening_ = select(lanes, Real(0), opening_);
    has_stumbled_ = has_stumbled_ && !lanes;
    was_refuted_ = was_refuted_ && !lanes;
  }

  /// Returns the caller's step size until it has been tried, and then 0.
  SS_INLINE Real hint() const { return hint_; }
  /// Returns the first step for lanes that have no hint, or no longer have one. A cell that came without a
  /// hint starts cautiously. After a refuted hint the step is bolder, which makes up for the lost attempt.
  SS_INLINE Real fresh_step(const FirstStep<Real>& first) const {
    constexpr float least_gain = 6, share_of_refuted = 0.125F;
    const Real bold =
        min(max(first.bold, Real(least_gain) * first.cautious), Real(share_of_refuted) * closing_);
    return select(was_refuted_ && opening_ == Real(0), max(bold, first.cautious), first.cautious);
  }

  /// Notes an attempt, whether it was accepted or not, and returns the lanes on which it refutes the hint.
  /// That is so if the attempt with the hint failed or had a large error, or if the shorter attempt after it
  /// was rejected too. Shrinking the step bit by bit would then take longer than starting afresh.
  SS_INLINE Mask note_attempt(Mask lanes, Real length, Mask accepted, Real error, Mask failed) {
    constexpr float most_mendable_error = 3;
    const Mask is_first = lanes && hint_ > Real(0), is_gross = failed || !(error < Real(most_mendable_error));
    const Mask is_refuted = lanes && !accepted && (has_stumbled_ || (is_first && is_gross));
    has_stumbled_ = (has_stumbled_ && !lanes) || (is_first && !accepted && !is_gross);
    was_refuted_ = was_refuted_ || is_refuted;
    closing_ = select(is_refuted, length, closing_);
    hint_ = select(lanes, Real(0), hint_);
    return is_refuted;
  }

  /// Notes an accepted step, and works out the length that would have suited it. The arguments are those of
  /// Controller::next(), and `longest` is the guards' bound on the next step.
  SS_INLINE void note_step(Mask lanes, Real length, Real error, int power, float aim, Real longest) {
    constexpr float most_factor = 100;
    const Real factor = inverse_root(max(Real(Controller<Real>::least_error), error * Real(1 / aim)), power);
    closing_ = select(lanes, min(length * min(factor, Real(most_factor)), longest), closing_);
    opening_ = select(lanes && opening_ == Real(0), closing_, opening_);
  }

  /// Returns the hint for the next call. If the same jolt comes again, the next call will begin as this one
  /// began. If no jolt comes, it will go on as this one ended. The shorter of those two steps is safe in both
  /// cases.
  ///
  /// But a stiff method can often step over a jolt that takes many steps to follow. So if the steps have
  /// grown by a large factor in this call, the next call tries the long step, unless this call's own hint was
  /// refuted.
  SS_INLINE Real next_hint() const {
    constexpr float long_climb = 200;
    const Mask tries_long_step = !was_refuted_ && closing_ > Real(long_climb) * opening_;
    return select(tries_long_step || opening_ == Real(0), closing_, min(opening_, closing_));
  }

 private:
  Real hint_;
  Mask has_stumbled_;  // The hint was narrowly rejected, and a shorter step is about to be tried.
  Mask was_refuted_;
  // opening_ is the length that would have suited the first accepted step, and closing_ the length that would
  // have suited the latest one. Until a step is accepted, opening_ is 0, and closing_ is the hint, or the
  // length of the attempt that refuted it.
  Real opening_, closing_;
};

}  // namespace stiffsweep::kernel
