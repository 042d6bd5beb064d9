// Evaluates formulas of a graph on numbers, node by node.
#include "model/tape.hpp"

#include <algorithm>

namespace stiffsweep {

Tape::Tape(const Graph& graph, std::span<const NodeId> roots, const SlotTable& slots) {
  const std::vector<NodeId> needed = graph.needed_by(roots);
  const auto position = [&](NodeId id) {
    return static_cast<NodeId>(std::ranges::lower_bound(needed, id) - needed.begin());
  };
  for (const NodeId id : needed) {
    Node node = graph[id];
    for (NodeId& operand : node.operand) operand = position(operand);
    if (node.op == Op::slot) node.value = static_cast<double>(slots.position(node));
    nodes_.push_back(node);
  }
  values_.resize(nodes_.size());
  for (const NodeId root : roots) roots_.push_back(position(root));
}

void Tape::evaluate(double t, const double* states, const double* slots, double* results) {
  for (std::size_t i = 0; i < nodes_.size(); ++i) {
    const Node& node = nodes_[i];
    const auto [a, b, c] = node.operand;
    switch (node.op) {
      case Op::constant: values_[i] = node.value; break;
      case Op::time: values_[i] = t; break;
      case Op::state: values_[i] = states[node.index()]; break;
      case Op::slot: values_[i] = slots[node.index()]; break;
      default: values_[i] = compute(node.op, values_[a], values_[b], values_[c]);
    }
  }
  for (std::size_t i = 0; i < roots_.size(); ++i) results[i] = values_[roots_[i]];
}

}  // namespace stiffsweep
