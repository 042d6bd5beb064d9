// Evaluates formulas of a graph on numbers, node by node.
#pragma once

#include "model/slots.hpp"

namespace stiffsweep {

class Tape {
 public:
  /// `slots` says where each slot lies in the array that evaluate() reads. The table can be left out if the
  /// only slots that the formulas read are parameters.
  Tape(const Graph& graph, std::span<const NodeId> roots, const SlotTable& slots = SlotTable());

  /// Computes every node, and stores the values of the roots in `results`.
  void evaluate(double t, const double* states, const double* slots, double* results);

  /// Returns the nodes. Their operands are positions in this list, and not ids of the graph.
  const std::vector<Node>& nodes() const { return nodes_; }
  /// Returns the value of each node from the last call of evaluate().
  const std::vector<double>& values() const { return values_; }
  /// Returns the positions of the roots among the nodes.
  const std::vector<NodeId>& roots() const { return roots_; }

 private:
  std::vector<Node> nodes_;
  std::vector<double> values_;
  std::vector<NodeId> roots_;
};

}  // namespace stiffsweep
