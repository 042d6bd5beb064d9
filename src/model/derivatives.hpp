// Exact derivatives of graph nodes, as further nodes.
#pragma once

#include <map>

#include "model/graph.hpp"

namespace stiffsweep {

struct Partial {
  int state;
  NodeId derivative;
};

/// The derivatives that are not identically zero, by ascending state.
using Gradient = std::vector<Partial>;

/// One row for each function.
std::vector<Gradient> jacobian(Graph& graph, std::span<const NodeId> functions);

/// Some nodes, each with its differential. The other leaves have none.
using Seeds = std::map<NodeId, NodeId>;

std::vector<NodeId> differentials(Graph& graph, std::span<const NodeId> functions, const Seeds& seeds);

/// The rates of `functions` while time advances at unit speed and state i at velocity[i].
/// States past the end of `velocity` rest, so that an empty one gives the partial derivatives by time.
std::vector<NodeId> rates(Graph& graph, std::span<const NodeId> functions,
                          std::span<const NodeId> velocity = {});

/// For each function, the states that it depends on.
std::vector<std::vector<int>> sparsity(Graph graph, std::span<const NodeId> functions);

}  // namespace stiffsweep
