// Imitates XPPAUT's division by zero, for the files that cannot start without it.
#include "frontends/ode/zero_divisors.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/term.hpp"
#include "support/text.hpp"

namespace stiffsweep::ode {
namespace {

constexpr double xppaut_divisor = 2.23e-15;

/// Returns whether all rates are finite at the start. A table that is read at t is still a placeholder here,
/// so its first value stands in for it.
bool can_start(Definition model) {
  std::map<NodeId, NodeId> first_values;
  for (const auto& [placeholder, series] : model.series)
    first_values[placeholder] = model.graph.constant(series.values().front());
  const std::vector<NodeId> rates = model.graph.substitute(model.rhs, first_values);
  return std::ranges::all_of(model.values_at_start(rates), [](double rate) { return std::isfinite(rate); });
}

/// Returns, in ascending order, the divisors in the rates that are 0 at the start and do not change with
/// time.
std::vector<NodeId> zero_divisors(const Definition& model) {
  std::vector<NodeId> divisors, zeros;
  std::vector<bool> moves(model.graph.size());
  for (const NodeId id : model.graph.needed_by(model.rhs)) {
    const Node node = model.graph[id];
    // A state whose rate is 0 counts as constant. XPPAUT's users write a parameter in that way so that it can
    // be plotted.
    moves[id] = node.op == Op::time || (node.op == Op::state && model.rhs[node.index()] != Graph::zero) ||
                std::ranges::any_of(node.operands(), [&](NodeId operand) { return moves[operand]; });
    if (node.op == Op::divide && !moves[node.operand[1]]) divisors.push_back(node.operand[1]);
  }
  std::ranges::sort(divisors);
  const std::vector<double> values = model.values_at_start(divisors);
  for (std::size_t i = 0; i < divisors.size(); ++i) {
    if (values[i] == 0) zeros.push_back(divisors[i]);
  }
  return zeros;
}

}  // namespace

void replace_zero_divisors(Definition& model, const std::string& file) {
  const std::vector<NodeId> zeros = zero_divisors(model);
  if (zeros.empty() || can_start(model)) return;
  Definition mended = model;
  Graph& graph = mended.graph;
  mended.rewrite(Definition::Part::running, [&](NodeId old, NodeId rebuilt) {
    if (graph[old].op != Op::divide || !std::ranges::binary_search(zeros, graph[old].operand[1]))
      return rebuilt;
    const Term dividend = Term{&graph, rebuilt}.operand(0), divisor = Term{&graph, rebuilt}.operand(1);
    return (dividend / divisor.select(divisor, divisor.constant(xppaut_divisor))).id;
  });
  if (!can_start(mended)) return;

  std::vector<std::string> names;
  for (const NodeId id : graph.needed_by(zeros)) {
    if (graph[id].op == Op::slot) names.push_back(quote(model.parameters[graph[id].index()]));
    if (graph[id].op == Op::state) names.push_back(quote(model.states[graph[id].index()]));
  }
  mended.warnings.push_back(
      fmt::format("{}: the model divides by 0{}; since this file is written for XPPAUT (it sets "
                  "meth), such a divisor is {} here, as there",
                  file, names.empty() ? "" : ", through " + join(names, ", "), xppaut_divisor));
  model = std::move(mended);
}

}  // namespace stiffsweep::ode
