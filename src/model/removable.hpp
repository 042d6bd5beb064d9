// Rewrites quotients that are 0/0 at a point where their limit exists, such as x / (1 - exp(-x)).
#pragma once

#include "model/definition.hpp"

namespace stiffsweep {

/// As written, such a quotient is NaN at the point, and has no digits near it. It is recognized by its
/// algebra and not by its spelling: a product holds a factor that vanishes like u (exp(u) - 1 in any form,
/// sinh, tanh or sin), and on the other side of its fraction bar a multiple of u.
void remove_singularities(Definition& model);

}  // namespace stiffsweep
