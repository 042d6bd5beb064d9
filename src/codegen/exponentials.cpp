// Finds the exponentials of a model that follow from another one.
#include "codegen/exponentials.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

namespace stiffsweep {
namespace {

/// Raising an exponential to the power n multiplies its error, which is about an ulp, by n. So n is kept
/// small.
constexpr double highest_power = 4;
/// The offsets are bounded so that an exponential and its substitute overflow and underflow at nearly the
/// same place.
constexpr double largest_offset = 30;

/// States that the node `id` equals slope * variable + offset.
struct Line {
  NodeId id, variable;
  double slope = 1, offset = 0;
};

Line line_of(const Graph& graph, NodeId id) {
  for (Line line{.id = id, .variable = id};;) {
    const Node node = graph[line.variable];
    if (node.op == Op::negate) {
      line = {id, node.operand[0], -line.slope, line.offset};
      continue;
    }
    if (node.op != Op::add && node.op != Op::subtract && node.op != Op::multiply) return line;
    const bool number_first = graph[node.operand[0]].op == Op::constant;
    const Node number = graph[node.operand[number_first ? 0 : 1]];
    if (number.op != Op::constant) return line;
    line.variable = node.operand[number_first ? 1 : 0];
    if (node.op == Op::multiply) {
      line.slope *= number.value;
    } else {
      line.offset += line.slope * (node.op == Op::subtract && !number_first ? -number.value : number.value);
      if (node.op == Op::subtract && number_first) line.slope = -line.slope;
    }
  }
}

/// Returns a formula for exp(line) as a number times a power of exp(base), if there is a suitable one.
std::optional<NodeId> from_base(Graph& graph, const Line& line, const Line& base) {
  constexpr double rounding = 0x1p-51;
  const double ratio = line.slope / base.slope, power = std::round(ratio);
  const double offset = line.offset - power * base.offset;
  const bool fits = power >= 1 && power <= highest_power && std::abs(ratio - power) <= rounding * power &&
                    std::abs(offset) <= largest_offset && std::abs(line.offset) <= largest_offset;
  if (!fits) return std::nullopt;
  const NodeId raised = graph.make(Op::pow, graph.make(Op::exp, base.id), graph.constant(power));
  return graph.make(Op::multiply, graph.constant(std::exp(offset)), raised);
}

}  // namespace

Exponentials share_exponentials(Graph& graph, std::span<const NodeId> roots) {
  std::map<NodeId, std::vector<Line>> by_variable;
  for (const NodeId id : graph.needed_by(roots)) {
    if (!takes_exponential(graph[id].op) || !graph[id].varies()) continue;
    const Line line = line_of(graph, graph[id].operand[0]);
    by_variable[line.variable].push_back(line);
  }

  // This limit keeps the time of the search linear in the size of the model.
  constexpr std::size_t most_bases = 32;
  Exponentials shared;
  for (auto& [variable, lines] : by_variable) {
    std::erase_if(lines, [](const Line& line) { return !std::isfinite(line.slope); });
    std::ranges::stable_sort(lines, {}, [](const Line& line) { return std::abs(line.slope); });
    std::vector<Line> bases;
    for (const Line& line : lines) {
      if (std::ranges::count(bases, line.id, &Line::id) > 0) continue;
      std::optional<NodeId> formula;
      for (auto base = bases.rbegin(); base != bases.rend() && !formula; ++base)
        formula = from_base(graph, line, *base);
      if (formula)
        shared.emplace(line.id, *formula);
      else if (bases.size() < most_bases)
        bases.push_back(line);
    }
  }
  return shared;
}

}  // namespace stiffsweep
