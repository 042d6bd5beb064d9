// How the cells of a Stepper take over a step size from their last call, and leave one for the next. The
// reference back end uses this too. docs/stepping.md gives the reasons.
#pragma once

#include "kernels/control/step_size.hpp"

namespace stiffsweep::kernel {

/// The last two parameters of a cell are the length of its interval and the step size that it brings.
constexpr int parameters_of_call = 2;

template <class Real>
class WarmStart {
 public:
  using Mask = typename Lanes<Real>::Mask;

  /// `given` is positive, or 0 if the caller knows no step size.
  SS_INLINE void start(Mask lanes, Real given) {
    hint_ = select(lanes, given, hint_);
    closing_ = select(lanes, given, closing_);
    opening_ = select(lanes, Real(0), opening_);
    boldness_ = select(lanes, Real(1), boldness_);
  }

  /// Returns the caller's step size until it has been tried, and then 0.
  SS_INLINE Real hint() const { return hint_; }
  /// Returns a factor on the first step that is chosen without a hint.
  SS_INLINE Real boldness() const { return boldness_; }

  /// Returns the lanes on which the hint has proved far too long. Something has then jolted the cell, and
  /// shrinking the step bit by bit would take longer than starting afresh. The fresh start is bolder than a
  /// cold one, which makes up for the lost attempt.
  SS_INLINE Mask refutes_hint(Mask lanes, Real error, Mask failed) {
    constexpr float most_mendable_error = 30, boldness_after_jolt = 6;
    const Mask is_refuted = lanes && hint_ > Real(0) && (failed || !(error < Real(most_mendable_error)));
    hint_ = select(lanes, Real(0), hint_);
    boldness_ = select(lanes, select(is_refuted, Real(boldness_after_jolt), Real(1)), boldness_);
    return is_refuted;
  }

  /// Notes an accepted step, with the arguments of Controller::next() and the guards' bound on the next one.
  SS_INLINE void note_step(Mask lanes, Real length, Real error, int power, float aim, Real longest) {
    constexpr float most_factor = 100;
    const Real factor = inverse_root(max(Real(Controller<Real>::least_error), error * Real(1 / aim)), power);
    closing_ = select(lanes, min(length * min(factor, Real(most_factor)), longest), closing_);
    opening_ = select(lanes && opening_ == Real(0), closing_, opening_);
  }

  /// Returns the step size for the next call. If the same jolt comes again, the next call will begin as this
  /// one did. If none comes, it will go on as this one ended. The shorter of the two steps is safe for both.
  SS_INLINE Real next_hint() const { return select(opening_ > Real(0), min(opening_, closing_), closing_); }

 private:
  Real hint_, boldness_;
  Real opening_, closing_;  // These lengths would have suited the first step and the latest one.
};

}  // namespace stiffsweep::kernel
