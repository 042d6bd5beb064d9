// Rewrites quotients that are 0/0 at a point where their limit exists, such as x / (1 - exp(-x)).
#pragma once

#include "model/definition.hpp"

namespace stiffsweep {

/// Rewrites such quotients throughout the model. As it is written, such a quotient is NaN at the point, and
/// loses all its digits near the point.
///
/// A quotient is recognized by its algebra and not by its spelling. It must have a factor that vanishes like
/// some formula u, and a multiple of u on the other side of the fraction bar. The factor may be sin(u),
/// sinh(u), tanh(u), or exp(u) - 1 in any form. A quotient such as x / |x| is rewritten too, in terms of
/// sign(x).
void remove_singularities(Definition& model);

}  // namespace stiffsweep
