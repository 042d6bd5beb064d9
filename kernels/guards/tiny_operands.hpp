// This file adds up the time during which a quotient, a logarithm or a threshold reads states that are too
// small beside their atol to have correct digits. src/guards/tiny_operands.hpp explains why that matters, and
// builds the formula that detects it.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/control/guard_limits.hpp"

namespace stiffsweep::kernel {

template <class P>
class TinyOperands {
 public:
  SS_TYPES_OF(P);

  SS_INLINE void start(Mask lanes) {
    time_ = select(lanes, Real(0), time_);
    is_possible_ = is_possible_ || lanes;
  }

  /// Turns the check back on, since a restart may change the constants that ruled it out.
  SS_INLINE void before_restart(Mask lanes) { is_possible_ = is_possible_ || lanes; }

  /// Evaluates the condition at the end of a step that has passed its error test. If the condition holds, the
  /// whole step counts.
  SS_INLINE void review(Mask lanes, const Context<P>& context) {
    if (!any(lanes && is_possible_)) return;
    const Attempt<P>& attempt = context.attempt;
    Real verdicts[2];  // These are Guards::reads_tiny_states and Guards::has_tiny_constants.
    P::reads_tiny_states(attempt.t + attempt.h, attempt.y_new.data, context.system.constants.data, verdicts);
    time_ = select(lanes && verdicts[0] != Real(0), time_ + abs(attempt.h), time_);
    is_possible_ = is_possible_ && (verdicts[1] != Real(0) || !lanes);
  }

  SS_INLINE Mask lasted_too_long(Real elapsed) const {
    return time_ > Real(most_time_with_tiny_operands) * elapsed;
  }

 private:
  Real time_;         // The total length of the steps that ended with a tiny operand.
  Mask is_possible_;  // This is false once the system's present constants have ruled out a tiny operand.
};

}  // namespace stiffsweep::kernel
