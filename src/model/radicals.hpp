// Lets a square root, or a fractional power, of the states be evaluated just below zero.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// A solution may start at the edge of such a function's domain, or come to rest there, as an empty tank
/// does. No step can keep exactly to the edge. So an argument that is negative by no more than the tolerances
/// of its states counts as 0. Further out the function stays NaN, and a model that truly leaves its domain
/// fails.
///
/// This extends the radicals in the right-hand side, and the same ones where outputs and summaries read them.
/// The tolerances become slots.
void extend_radicals(Equations& equations);

}  // namespace stiffsweep
