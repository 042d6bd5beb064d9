// Finds the places where the right-hand side stops being smooth, other than at switches.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Sets Guards::singular_points, Guards::kinks, Guards::features and Guards::phases.
void find_singular_points(Equations& equations, Guards& guards);

}  // namespace stiffsweep
