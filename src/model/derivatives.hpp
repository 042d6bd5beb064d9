// Exact derivatives of graph nodes, as further nodes.
#pragma once

#include <map>
#include <unordered_map>

#include "model/graph.hpp"

namespace stiffsweep {

struct Partial {
  int state;
  NodeId derivative;
};

/// The derivatives that are not identically zero, by ascending state.
using Gradient = std::vector<Partial>;

/// What derivatives are taken by. Each of `count` columns is a direction in which some nodes move.
struct Variables {
  std::size_t count = 0;
  /// For those nodes, their differentials in the columns in which they move of their own accord.
  std::unordered_map<NodeId, Gradient> seeds;

  /// Gives these leaves a column each.
  static Variables of(std::span<const NodeId> leaves);
};

/// Gives each state that the functions read the column of its own number.
Variables states_in(const Graph& graph, std::span<const NodeId> functions);

/// One row for each function, and then for each cut. What reads cut k gets a derivative by it, in the column
/// by.count + k, and none through it. The cuts must be in ascending order; cuts.hpp explains their use.
std::vector<Gradient> gradients(Graph& graph, std::span<const NodeId> functions, const Variables& by,
                                std::span<const NodeId> cuts = {});

/// One row for each function, with a column for each state.
std::vector<Gradient> jacobian(Graph& graph, std::span<const NodeId> functions);

/// Some nodes, each with its differential. The other leaves have none.
using Seeds = std::map<NodeId, NodeId>;

std::vector<NodeId> differentials(Graph& graph, std::span<const NodeId> functions, const Seeds& seeds);

/// The rates of `functions` while time advances at unit speed and state i at velocity[i].
/// States past the end of `velocity` rest, so that an empty one gives the partial derivatives by time.
std::vector<NodeId> rates(Graph& graph, std::span<const NodeId> functions,
                          std::span<const NodeId> velocity = {});

}  // namespace stiffsweep
