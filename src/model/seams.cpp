// Recognizes the switches that only join two fitted curves of one property.
#include "model/seams.hpp"

#include <algorithm>
#include <cmath>

namespace stiffsweep {
namespace {

/// Two curves meet if they differ by less than this fraction of their size, or by less than they change when
/// the state changes by this fraction. The second test is for a property that passes through 0.
constexpr double largest_mismatch = 0.01;
/// The code for sliding on a surface is cheap if fewer operations than this depend on its switches.
constexpr std::size_t fewest_readers = 200;

/// Returns the values of the formulas at this value of the state. A formula that reads anything else gets
/// NaN.
std::vector<double> values_at(Equations& equations, std::span<const NodeId> formulas, NodeId state,
                              double value) {
  Graph& graph = equations.graph;
  const std::vector<NodeId> settled = equations.slots.settled();
  const std::vector<NodeId> live = graph.rewrite(formulas, [&](NodeId old, NodeId rebuilt) {
    return graph[old].is(Slot::mode) ? settled[graph[old].index()] : rebuilt;
  });
  std::vector<double> values;
  for (const NodeId id : graph.substitute(live, {{state, graph.constant(value)}}))
    values.push_back(graph[id].op == Op::constant ? graph[id].value : NAN);
  return values;
}

}  // namespace

bool is_seam(Equations& equations, const Surface& surface, const Gradient& normal,
             std::span<const NodeId> rates) {
  Graph& graph = equations.graph;
  if (normal.size() != 1 || graph[normal[0].derivative].op != Op::constant) return false;

  const auto is_switch = [&](NodeId id) { return surface.sides.contains(id); };
  std::vector<NodeId> fits;  // This holds a pair of formulas for each choice that a switch makes.
  std::vector<bool> is_reader(graph.size());
  for (const NodeId id : graph.needed_by(rates)) {
    const Node node = graph[id];
    is_reader[id] = std::ranges::any_of(node.operands(), [&](NodeId operand) { return is_reader[operand]; });
    if (std::ranges::none_of(node.operands(), is_switch)) continue;
    if (node.op != Op::select || !is_switch(node.operand[0])) return false;
    fits.insert(fits.end(), {node.operand[1], node.operand[2]});
    is_reader[id] = true;
  }
  if (static_cast<std::size_t>(std::count(is_reader.begin(), is_reader.end(), true)) < fewest_readers)
    return false;

  const NodeId state = graph.state(normal[0].state);
  const double place =
      -values_at(equations, {&surface.g, 1}, state, 0)[0] / graph[normal[0].derivative].value;
  const std::vector<double> on = values_at(equations, fits, state, place),
                            beside = values_at(equations, fits, state, place * (1 + largest_mismatch));
  for (std::size_t k = 0; k < fits.size(); k += 2) {
    const double allowed = std::max(largest_mismatch * std::abs(on[k]), std::abs(beside[k] - on[k]));
    if (!(std::abs(on[k] - on[k + 1]) <= allowed)) return false;
  }
  return true;
}

}  // namespace stiffsweep
