// Keeps exponentials from overflowing where a logarithm or a quotient would bring them back.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// Rewrites such formulas everywhere except in Equations::bare_rhs.
///
/// The softplus log(1 + exp(u)) and the sigmoid exp(u) / (1 + exp(u)) are of ordinary size for any u, but
/// their exponentials overflow. So once u exceeds a limit, the excess e is taken out of the exponent. For
/// example, the softplus becomes log(exp(-e) + exp(u - e)) + e. Below the limit e is 0, and no value changes.
void avoid_overflow(Equations& equations, bool in_floats);

}  // namespace stiffsweep
