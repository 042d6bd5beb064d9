// Separates the terms that a model marks with stiff(...) from the rest.
#include <algorithm>

#include "model/derivatives.hpp"
#include "model/equations.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

struct Parts {
  NodeId marked = Graph::zero;
  NodeId rest = Graph::zero;
};

/// Returns the marked part and the rest of an operation, which must be linear in its marked operands.
Parts distribute(Graph& graph, const Node& node, const std::vector<Parts>& parts) {
  const NodeId a = node.operand[0], b = node.operand[1], c = node.operand[2];
  const auto is_marked = [&](NodeId id) { return graph[id].has(marked_stiff); };
  const auto each = [&](const auto& build) { return Parts{build(&Parts::marked), build(&Parts::rest)}; };
  const auto scaled = [&](NodeId term, NodeId factor) {
    return each([&](auto part) {
      return parts[term].*part == Graph::zero ? Graph::zero : graph.make(node.op, parts[term].*part, factor);
    });
  };
  if (node.op == Op::stiff) return {a, Graph::zero};
  if (node.op == Op::add || node.op == Op::subtract) {
    return each([&](auto part) { return graph.make(node.op, parts[a].*part, parts[b].*part); });
  }
  if (node.op == Op::negate) return scaled(a, Graph::zero);
  if ((node.op == Op::multiply || node.op == Op::divide) && !is_marked(b)) return scaled(a, b);
  if (node.op == Op::multiply && !is_marked(a)) return scaled(b, a);
  if (node.op == Op::select && !is_marked(a)) {
    return each([&](auto part) { return graph.make(Op::select, a, parts[b].*part, parts[c].*part); });
  }
  throw ModelError(
      "stiff(...) must mark a term of the right-hand side, not the argument of a function or a divisor");
}

}  // namespace

void separate_marked_terms(Equations& equations) {
  Graph& graph = equations.graph;
  if (std::ranges::none_of(equations.rhs, [&](NodeId id) { return graph[id].has(marked_stiff); })) {
    throw ModelError("a split method needs terms marked in the model, as in u' = stiff(-k*u) + sin(v)");
  }
  std::vector<Parts> parts(graph.size());
  for (const NodeId id : graph.needed_by(equations.rhs)) {
    parts[id] = graph[id].has(marked_stiff) ? distribute(graph, graph[id], parts) : Parts{Graph::zero, id};
  }
  for (NodeId& rate : equations.rhs) {
    equations.rest.push_back(parts[rate].rest);
    rate = parts[rate].marked;
  }
}

bool is_affine(const Equations& equations) {
  Graph graph = equations.graph;
  for (const NodeId id : graph.needed_by(equations.rhs)) {
    const Node node = graph[id];
    if (node.op == Op::time || (is_comparison(node.op) && node.varies())) return false;
  }
  return std::ranges::all_of(jacobian(graph, equations.rhs), [&](const Gradient& row) {
    return std::ranges::none_of(row, [&](const Partial& entry) { return graph[entry.derivative].varies(); });
  });
}

}  // namespace stiffsweep
