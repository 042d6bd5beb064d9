// Recognizes a radical that carries the sign of its argument, as the flow through a valve does.
#pragma once

#include "model/graph.hpp"

namespace stiffsweep {

/// Finds the comparisons that only give a radical its sign, as in sign(x) sqrt(|x|), and returns them in
/// ascending order. The formulas do not jump at x = 0, and a solution may rest there, so these comparisons
/// must not be located as switches. The function also rewrites them all in terms of x < 0, which gives the
/// formulas their true slope at x = 0.
std::vector<NodeId> unify_signs_of_radicals(Graph& graph, std::vector<NodeId>& formulas);

}  // namespace stiffsweep
