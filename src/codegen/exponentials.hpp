// Finds the exponentials of a model that follow from another one.
//
// The rates of a conductance-based neuron, for example, are all built from terms exp(a v + b) in the voltage
// v. Where the slopes a are small multiples of each other, one call of exp and a few products give them all.
// Thus exp(2 v + 1) is e times the square of exp(v).
#pragma once

#include <unordered_map>

#include "model/graph.hpp"

namespace stiffsweep {

/// Maps the node of an argument x to a cheaper formula for exp(x).
using Exponentials = std::unordered_map<NodeId, NodeId>;

/// Whether the operation computes the exponential of its operand.
inline bool takes_exponential(Op op) {
  return op == Op::exp || op == Op::bernoulli || op == Op::bernoulli_slope;
}

/// Finds cheaper formulas for the exponentials that the formulas `roots` need. Only literal numbers count as
/// slopes and offsets, because a parameter could take a value at which one exponential overflows and the
/// other does not.
Exponentials share_exponentials(Graph& graph, std::span<const NodeId> roots);

}  // namespace stiffsweep
