// Recognizes the switches that only join two fitted curves of one property, and so need no code for sliding.
#pragma once

#include "model/surfaces.hpp"

namespace stiffsweep {

/// Returns whether the surface is a *seam* of these rates. A seam lies at a fixed value of one state. Each of
/// its switches chooses between two formulas in that state alone, which nearly meet at the seam. The heat
/// capacities of a reaction mechanism are joined in this way, at dozens of temperatures.
///
/// A system could slide on a seam only if its speed there were as small as the mismatch of the curves. But
/// the code for sliding would copy every formula that reads a curve twice for each seam, and would slow all
/// systems. A surface that few formulas read is never called a seam, since its code for sliding costs little.
bool is_seam(Equations& equations, const Surface& surface, const Gradient& normal,
             std::span<const NodeId> rates);

}  // namespace stiffsweep
