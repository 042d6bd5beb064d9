// Finds the exponentials of a model that follow from another one.
//
// The rates of a conductance-based neuron are all of the form exp(a v + b). Where the slopes a are small
// multiples of each other, one exp and a few products give them all.
#pragma once

#include <unordered_map>

#include "model/graph.hpp"

namespace stiffsweep {

/// For an argument x, a cheaper formula for exp(x).
using Exponentials = std::unordered_map<NodeId, NodeId>;

/// Whether the operation computes the exponential of its operand.
inline bool takes_exponential(Op op) {
  return op == Op::exp || op == Op::bernoulli || op == Op::bernoulli_slope;
}

/// Among those that the roots need. Only numbers count as slopes and offsets: a parameter could have a value
/// at which one exponential overflows, and the other does not.
Exponentials share_exponentials(Graph& graph, std::span<const NodeId> roots);

}  // namespace stiffsweep
