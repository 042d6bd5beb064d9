// Finds the signs that tell the solutions of the algebraic equations apart.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Sets Guards::branch_signs and Guards::determinants.
void find_branch_signs(Equations& equations, Guards& guards);

}  // namespace stiffsweep
