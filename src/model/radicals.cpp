// Lets a square root, or a fractional power, of the states be evaluated just below zero.
#include "model/radicals.hpp"

#include <algorithm>
#include <cmath>

#include "model/signs.hpp"
#include "model/term.hpp"

namespace stiffsweep {
namespace {

/// The radicals among the nodes that `roots` need, whose arguments depend on the states and may be negative.
std::vector<NodeId> find_radicals(const Graph& graph, std::span<const NodeId> roots) {
  Signs signs(graph);
  std::vector<NodeId> found = graph.needed_by(roots);
  std::erase_if(found, [&](NodeId id) {
    const Node node = graph[id], exponent = graph[node.operand[1]];
    const bool whole = exponent.op == Op::constant && exponent.value == std::floor(exponent.value);
    const bool radical = node.op == Op::sqrt || (node.op == Op::pow && !whole && !exponent.varies());
    return !radical || !graph[node.operand[0]].has(on_state) || signs.is_never_negative(node.operand[0]);
  });
  return found;
}

/// By node: how far it may be off, when each state is off by its tolerance.
std::vector<NodeId> uncertainties(Equations& equations, std::span<const NodeId> arguments) {
  Graph& graph = equations.graph;
  std::vector<NodeId> bound(graph.size(), Graph::zero);
  for (const NodeId id : graph.needed_by(arguments)) {
    const Term f{&graph, id}, a = f.operand(0), b = f.operand(1);
    const Node node = f.node();
    const Term da{&graph, bound[a.id]}, db{&graph, bound[b.id]};
    const auto changed = [&](Term first, Term second) {
      return (first.apply(node.op, second.id) - f).finite().abs();
    };
    if (!node.has(on_state)) continue;
    switch (node.op) {
      case Op::state: {
        const Term rtol = equations.tolerance(SlotTable::relative_tolerance);
        bound[id] = (equations.tolerance(node.index()) + rtol * f.abs()).id;
        break;
      }
      case Op::negate:
      case Op::abs:
      case Op::add:
      case Op::subtract:
      case Op::min:
      case Op::max: bound[id] = (da + db).id; break;
      case Op::multiply: bound[id] = (a.abs() * db + b.abs() * da).id; break;
      case Op::divide: bound[id] = ((da + f.abs() * db) / b.abs()).id; break;
      case Op::select: bound[id] = a.select(db, {&graph, bound[node.operand[2]]}).id; break;
      default: bound[id] = changed(a + da, b + db).id;  // any other function is tried at the shifted point
    }
  }
  return bound;
}

}  // namespace

void extend_radicals(Equations& equations) {
  Graph& graph = equations.graph;
  const std::vector<NodeId> radicals = find_radicals(graph, equations.rhs);
  if (radicals.empty()) return;
  std::vector<NodeId> arguments;
  arguments.reserve(radicals.size());
  for (const NodeId id : radicals) arguments.push_back(graph[id].operand[0]);
  const std::vector<NodeId> uncertainty = uncertainties(equations, arguments);
  for (const NodeId argument : arguments)
    equations.domain_edges.push_back(graph.make(Op::add, argument, uncertainty[argument]));

  const auto extended = [&](NodeId old, NodeId rebuilt) {
    if (!std::ranges::binary_search(radicals, old)) return rebuilt;
    const Term radical{&graph, rebuilt}, a = radical.operand(0), exponent = radical.operand(1),
                                         zero = a.constant(0);
    const Op op = radical.node().op;
    const Term allowance{&graph, uncertainty[graph[old].operand[0]]};
    // A parameter may be a whole or a negative exponent, and then 0 is no substitute.
    const Term fractional = op == Op::sqrt ? a.constant(1) : exponent.apply(Op::floor).max(zero) < exponent;
    const Term just_below = fractional && a < zero && -allowance <= a;
    return just_below.select(zero, a).apply(op, exponent.id).id;
  };
  for (std::vector<NodeId>* formulas : {&equations.rhs, &equations.outputs, &equations.watched})
    *formulas = graph.rewrite(*formulas, extended);
}

}  // namespace stiffsweep
