// This file finds the places, other than switches, where the right-hand side may stop being smooth: its
// kinks, its poles, the edges of its domain, and its narrow features (features.hpp). For each place it builds
// a *margin*, which is a formula that changes sign there. kernels/guards/singular_points.hpp probes f
// wherever a margin changes sign during a step.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Sets Guards::singular_points, Guards::kinks, Guards::features and Guards::phases.
void find_singular_points(Equations& equations, Guards& guards);

}  // namespace stiffsweep
