// Recognizes a radical that carries the sign of its argument, as the flow through a valve does.
#pragma once

#include "model/graph.hpp"

namespace stiffsweep {

/// Finds the comparisons that only give a radical its sign, as in sign(x) sqrt|x|. The formulas do not jump
/// there, and a solution may rest there, so these are no switches to locate. This writes them all as x < 0,
/// which gives the formulas their true slope at x = 0, and returns those comparisons in ascending order.
std::vector<NodeId> unify_signs_of_radicals(Graph& graph, std::vector<NodeId>& formulas);

}  // namespace stiffsweep
