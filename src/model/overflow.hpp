// Keeps exponentials from overflowing where a logarithm or a quotient would bring them back.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// The softplus log(1 + exp(u)) and the sigmoid exp(u) / (1 + exp(u)) are of ordinary size for any u, but
/// their exponentials overflow. So once an exponent nears the limit, the excess is taken out of it. Below
/// that limit no value changes. This applies to all formulas but the bare right-hand side.
void avoid_overflow(Equations& equations, bool in_floats);

}  // namespace stiffsweep
