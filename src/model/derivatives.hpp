// Differentiates formulas symbolically. The exact derivatives become further nodes of the same graph.
#pragma once

#include <map>
#include <unordered_map>

#include "model/graph.hpp"

namespace stiffsweep {

/// A partial derivative belongs to the column `state`. That is a state's number when the variables are the
/// states.
struct Partial {
  int state;
  NodeId derivative;
};

/// A gradient lists the derivatives that are not identically zero, by ascending column.
using Gradient = std::vector<Partial>;

/// These are the variables with respect to which derivatives are taken. Each of the `count` columns is a
/// direction in which some nodes change.
struct Variables {
  std::size_t count = 0;
  /// For each such node, this gives its derivative in the columns in which it changes independently. In those
  /// columns, the seed takes the place of the chain rule.
  std::unordered_map<NodeId, Gradient> seeds;

  /// Returns variables in which each of these leaves has a column of its own.
  static Variables of(std::span<const NodeId> leaves);
};

/// Returns variables in which each state that the functions read has the column of its own number.
Variables states_in(const Graph& graph, std::span<const NodeId> functions);

/// Returns a gradient for each function, and then one for each cut. A formula that reads cut k gets a
/// derivative with respect to that cut, in the column by.count + k, and the chain rule stops there. The cuts
/// must be in ascending order. cuts.hpp explains their use.
std::vector<Gradient> gradients(Graph& graph, std::span<const NodeId> functions, const Variables& by,
                                std::span<const NodeId> cuts = {});

/// Returns the gradient of each function with respect to the states.
std::vector<Gradient> jacobian(Graph& graph, std::span<const NodeId> functions);

/// Seeds give some nodes their differentials, and so define a direction. All other leaves have the
/// differential 0.
using Seeds = std::map<NodeId, NodeId>;

/// Returns the derivative of each function in the direction that the seeds define.
std::vector<NodeId> differentials(Graph& graph, std::span<const NodeId> functions, const Seeds& seeds);

/// Returns the total time derivatives of `functions` when state i changes at the rate velocity[i]. States
/// past the end of `velocity` are held fixed, so an empty velocity gives the partial derivatives with respect
/// to time.
std::vector<NodeId> rates(Graph& graph, std::span<const NodeId> functions,
                          std::span<const NodeId> velocity = {});

}  // namespace stiffsweep
