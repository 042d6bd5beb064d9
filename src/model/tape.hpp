// Interprets a part of a graph, node by node.
#pragma once

#include "model/slots.hpp"

namespace stiffsweep {

class Tape {
 public:
  /// The table says where each slot lies in the array that evaluate() reads. Formulas that read no slots but
  /// parameters need none.
  Tape(const Graph& graph, std::span<const NodeId> roots, const SlotTable& slots = SlotTable());

  /// Computes every node, and stores the values of the roots in `results`.
  void evaluate(double t, const double* states, const double* slots, double* results);

  /// The nodes, whose operands are positions in this list; their latest values; and the roots' positions.
  const std::vector<Node>& nodes() const { return nodes_; }
  const std::vector<double>& values() const { return values_; }
  const std::vector<NodeId>& roots() const { return roots_; }

 private:
  std::vector<Node> nodes_;
  std::vector<double> values_;
  std::vector<NodeId> roots_;
};

}  // namespace stiffsweep
