// This file finds the signs that tell the solutions, or *branches*, of the algebraic equations g(y, z) = 0
// apart.
//
// Along a branch, the determinant of dg/dz keeps its sign, and so does each denominator that reads z.
// kernels/guards/branch.hpp watches those signs during a run.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Sets Guards::branch_signs and Guards::denominators.
void find_branch_signs(Equations& equations, Guards& guards);

}  // namespace stiffsweep
