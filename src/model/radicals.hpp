// Makes a square root, or a fractional power, of the states fit to be integrated at and around zero.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// A solution may start at the edge of such a function's domain, or come to rest there, as an empty tank
/// does. No step can keep exactly to the edge. So an argument that is negative by no more than the tolerances
/// of its states counts as 0. Further out the function stays NaN, and a model that truly leaves its domain
/// fails.
///
/// A radical is *steep* if its exponent lies between 0 and 1, and it drives a state of its own argument, as
/// the flow out of a tank does, or enters an algebraic equation. Newton's method cannot cope with its
/// infinite slope. So where the argument is within the atol of its states, such a radical is replaced by the
/// straight line through 0.
///
/// This changes the radicals in the right-hand side, and the same ones where outputs and summaries read them.
/// The tolerances become slots.
void regularize_radicals(Equations& equations, double epsilon);

/// Finds the comparisons that only give a radical its sign, as in sign(x) sqrt|x|. The formulas do not jump
/// there, and a solution may rest there, so these are no switches to locate. This writes them all as x < 0,
/// which gives the formulas their true slope at x = 0, and returns those comparisons in ascending order.
std::vector<NodeId> unify_signs_of_radicals(Graph& graph, std::vector<NodeId>& formulas);

}  // namespace stiffsweep
