// Makes square roots and fractional powers of the states safe to integrate at and around zero.
#pragma once

#include "model/equations.hpp"
#include "model/signs.hpp"

namespace stiffsweep {

/// Returns the *radicals* within `roots`. A radical is a square root or a fractional power whose argument
/// depends on the states and may be 0.
std::vector<NodeId> find_radicals(const Graph& graph, std::span<const NodeId> roots);

Term exponent_of(Term radical);

/// Returns a formula that is 1 if the exponent lies between 0 and 1. The radical is then 0 at 0, with an
/// infinite slope.
Term has_infinite_slope(Term radical);

/// Returns the formulas whose zeros are the zeros of a radical's argument. Formulas that cannot change sign
/// are left out, so the list is empty for the length sqrt(x^2 + y^2).
std::vector<Term> zeros_of(Term radical, Signs& signs);

/// Changes the radicals in the right-hand side, in the outputs and in the summarized quantities. The new
/// formulas read the tolerances, which become slots.
///
/// A solution may start at the edge of a radical's domain, or come to rest there, as the level of an empty
/// tank does. No step can keep exactly to that edge. So an argument counts as 0 if it is negative by no more
/// than the tolerances of its states. Further out the radical stays NaN, and a model that truly leaves its
/// domain fails.
///
/// A radical is *steep* if its exponent lies between 0 and 1, and it either enters an algebraic equation or
/// drives a state that its own argument reads, as the flow out of a tank does. Newton's method cannot cope
/// with its infinite slope. So where the argument is within the atol of its states, a steep radical is
/// replaced by a straight line through 0.
void regularize_radicals(Equations& equations, double epsilon);

}  // namespace stiffsweep
