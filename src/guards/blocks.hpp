// Splits the states into the groups that drive each other.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Sets Guards::blocks and Guards::sources.
void find_blocks(const Equations& equations, Guards& guards);

}  // namespace stiffsweep
