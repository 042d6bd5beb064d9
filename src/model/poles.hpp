// Gives a quotient its true slope where its denominator is infinite.
#pragma once

#include "model/definition.hpp"

namespace stiffsweep {

/// Rewrites the model's quotients so that their derivatives are right at such points.
///
/// The rate v / (1 + k / c) is 0 at c = 0, and has the slope v / k there. The chain rule gives 0 times
/// infinity, which counts as 0. That is good enough for Newton's method, but not for the sensitivity of a
/// state that rests at 0. So at exactly that point the quotient is replaced by v c / k.
void restore_slopes_at_poles(Definition& model);

}  // namespace stiffsweep
