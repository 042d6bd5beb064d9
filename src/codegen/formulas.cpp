// The right-hand side in the form that is fastest to evaluate, and its derivatives.
#include "codegen/formulas.hpp"

#include <algorithm>

namespace stiffsweep {

Formulas::Formulas(const Job& job) : graph(job.equations.graph) {
  rhs = optimize(job.equations.rhs);
  rest = optimize(job.equations.rest);
  if (job.method.family == Family::rosenbrock) time_derivative = rates(graph, rhs);
  pattern.resize(rhs.size());
  const bool used = job.stages.uses_jacobian() && !job.plan().fixed_point;
  if (used || !job.guards.blocks.empty()) derivatives = stiffsweep::jacobian(graph, rhs);
  for (std::size_t i = 0; used && i < derivatives.size(); ++i) {
    for (const Partial& entry : derivatives[i]) {
      pattern[i].push_back(entry.state);
      jacobian.push_back(entry.derivative);
    }
  }
}

/// Drops the markers, and multiplies by the hoisted reciprocal of a divisor that does not vary.
std::vector<NodeId> Formulas::optimize(std::span<const NodeId> roots) {
  return graph.rewrite(roots, [&](NodeId /*old*/, NodeId id) {
    const Node node = graph[id];
    if (node.op == Op::stiff) return node.operand[0];
    if (node.op != Op::divide || !node.varies() || graph[node.operand[1]].varies()) return id;
    return graph.make(Op::multiply, node.operand[0], graph.make(Op::divide, Graph::one, node.operand[1]));
  });
}

std::size_t Formulas::operations(std::span<const NodeId> roots) const {
  return std::ranges::count_if(graph.needed_by(roots), [&](NodeId id) { return graph[id].varies(); });
}

}  // namespace stiffsweep
