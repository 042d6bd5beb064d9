// Finds the places where the right-hand side stops being smooth.
#include "guards/singular_points.hpp"

#include <set>

#include "model/signs.hpp"
#include "model/term.hpp"

namespace stiffsweep {
namespace {

/// Collects formulas that change sign where others vanish. A square, say, vanishes without doing so.
class Zeros {
 public:
  explicit Zeros(Graph& graph) : graph_(graph), signs_(graph) {}

  void add(Term term) {
    for (std::vector<NodeId> pending = {term.id}; !pending.empty();) {
      const NodeId id = pending.back();
      pending.pop_back();
      const Node node = graph_[id];
      if (!node.has(on_state) || signs_.is_positive(id) || !visited_.insert(id).second) continue;
      const bool vanishes_with_first = node.op == Op::negate || node.op == Op::abs || node.op == Op::sqrt ||
                                       node.op == Op::pow || node.op == Op::divide || node.op == Op::multiply;
      if (vanishes_with_first) pending.push_back(node.operand[0]);
      if (node.op == Op::multiply) pending.push_back(node.operand[1]);
      if (!vanishes_with_first && !signs_.is_never_negative(id)) found.push_back(id);
    }
  }

  std::vector<NodeId> found;

 private:
  Graph& graph_;
  Signs signs_;
  std::set<NodeId> visited_;
};

void add_kinks(Term f, Zeros& zeros) {
  const Op op = f.node().op;
  if (op == Op::abs) zeros.add(f.operand(0));
  if (op == Op::min || op == Op::max) zeros.add(f.operand(0) - f.operand(1));
}

void add_poles_and_edges(Term f, Zeros& zeros) {
  const Term a = f.operand(0), b = f.operand(1), one = f.constant(1);
  switch (f.node().op) {
    case Op::divide:
    case Op::bessely: return zeros.add(b);
    case Op::sqrt:
    case Op::pow:
    case Op::log:
    case Op::log10: return zeros.add(a);
    case Op::tan: return zeros.add(a.apply(Op::cos));
    case Op::asin:
    case Op::acos: return zeros.add((one - a) * (one + a));
    default: return;  // the others are defined everywhere
  }
}

}  // namespace

void find_singular_points(Equations& equations, Guards& guards) {
  Graph& graph = equations.graph;
  const std::vector<NodeId> nodes = graph.needed_by(equations.bare_rhs);
  Zeros zeros(graph);
  for (const NodeId id : nodes) add_kinks({&graph, id}, zeros);
  guards.kinks = zeros.found.size();
  for (const NodeId id : nodes) add_poles_and_edges({&graph, id}, zeros);
  for (const NodeId edge : equations.domain_edges) zeros.add({&graph, edge});
  guards.singular_points = zeros.found;

  std::vector<NodeId> margins;
  margins.reserve(equations.roots.size());
  for (const RootFunction& root : equations.roots) margins.push_back(root.margin);
  std::set<NodeId> phases;
  for (const NodeId id : graph.needed_by(margins)) {
    const Node node = graph[id];
    if ((node.op == Op::sin || node.op == Op::cos || node.op == Op::tan) && node.has(on_state))
      phases.insert(node.operand[0]);
  }
  guards.phases.assign(phases.begin(), phases.end());
}

}  // namespace stiffsweep
