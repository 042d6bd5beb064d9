// Recognizes the switches that only join two fits of one property, so that they need no code for sliding.
#pragma once

#include "model/surfaces.hpp"

namespace stiffsweep {

/// Whether the surface is a *seam* of these rates. It then lies at a fixed value of one state, and each of
/// its switches chooses between two formulas in that state alone, which nearly meet there. The heat
/// capacities of a reaction mechanism are joined so, at dozens of temperatures.
///
/// A system could slide on a seam only if its speed there were as small as the mismatch of the fits. The
/// means would copy every formula that reads a fit twice for each seam, and all systems would pay for that. A
/// surface that few formulas read is never called a seam, since its means cost little.
bool is_seam(Equations& equations, const Surface& surface, const Gradient& normal,
             std::span<const NodeId> rates);

}  // namespace stiffsweep
