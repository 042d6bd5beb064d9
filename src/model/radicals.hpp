// Makes a square root, or a fractional power, of the states fit to be integrated at and around zero.
#pragma once

#include "model/equations.hpp"
#include "model/signs.hpp"

namespace stiffsweep {

/// Returns the square roots and fractional powers that `roots` need, if their arguments depend on the states
/// and may be 0. These are called *radicals*.
std::vector<NodeId> find_radicals(const Graph& graph, std::span<const NodeId> roots);

Term exponent_of(Term radical);

/// Returns 1 if the radical has an infinite slope at 0, and is itself 0 there.
Term has_infinite_slope(Term radical);

/// Returns the formulas whose zeros are those of a radical's argument. Those that cannot change sign are left
/// out, so the length sqrt(x^2 + y^2) has none.
std::vector<Term> zeros_of(Term radical, Signs& signs);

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

}  // namespace stiffsweep
