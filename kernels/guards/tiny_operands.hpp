// Adds up the time for which a quotient, a logarithm or a threshold reads states that have no digits.
// src/guards/tiny_operands.hpp explains why that matters.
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

  SS_INLINE void before_restart(Mask lanes) { is_possible_ = is_possible_ || lanes; }

  /// Looks at the end of a step that has passed its error test.
  SS_INLINE void review(Mask lanes, const Context<P>& context) {
    if (!any(lanes && is_possible_)) return;
    const Attempt<P>& attempt = context.attempt;
    Real verdicts[2];
    P::reads_tiny_states(attempt.t + attempt.h, attempt.y_new.data, context.system.constants.data, verdicts);
    time_ = select(lanes && verdicts[0] != Real(0), time_ + abs(attempt.h), time_);
    is_possible_ = is_possible_ && (verdicts[1] != Real(0) || !lanes);
  }

  SS_INLINE Mask lasted_too_long(Real elapsed) const {
    return time_ > Real(most_time_with_tiny_operands) * elapsed;
  }

 private:
  Real time_;
  Mask is_possible_;  // The system's present constants have not yet ruled it out.
};

}  // namespace stiffsweep::kernel
