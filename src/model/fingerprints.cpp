// Compares formulas by their values at a few random points.
#include "model/fingerprints.hpp"

#include <algorithm>
#include <cmath>
#include <random>

namespace stiffsweep {
namespace {

bool is_piecewise(Op op) {
  return is_comparison(op) || op == Op::abs || op == Op::floor || op == Op::min || op == Op::max ||
         op == Op::select;
}

}  // namespace

Fingerprints::Fingerprints(const Graph& graph, std::span<const NodeId> formulas) {
  std::mt19937 random(1);
  const auto draw = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  for (const NodeId id : graph.needed_by(formulas)) {
    const Node node = graph[id];
    const double fixed = node.op == Op::constant ? node.value : draw(0.5, 1.5);
    Values& values = values_[id];
    for (std::size_t k = 0; k < points; ++k) {
      const auto operand = [&](int j) { return j < arity(node.op) ? values_.at(node.operand[j])[k] : 0; };
      if (arity(node.op) > 0 && !is_piecewise(node.op))
        values[k] = compute(node.op, operand(0), operand(1), operand(2));
      else  // At half of the points all values are positive, so that square roots and logarithms are defined.
        values[k] = node.varies() ? draw(k % 2 == 0 ? 0 : -2, 2) : fixed;
    }
  }
}

std::optional<double> Fingerprints::ratio(NodeId a, NodeId b) const {
  constexpr double rounding = 1e-10;
  constexpr int least_points = 3;
  double first = 0;
  int agreeing = 0;
  for (std::size_t k = 0; k < points; ++k) {
    const double x = values_.at(a)[k], y = values_.at(b)[k];
    if (!std::isfinite(x) && !std::isfinite(y)) continue;
    if (agreeing++ == 0) first = x / y;
    if (!(std::abs(x / y - first) < rounding * std::abs(first))) return std::nullopt;
  }
  return agreeing >= least_points ? std::optional(first) : std::nullopt;
}

bool Fingerprints::is_within(NodeId formula, double limit) const {
  const Values& values = values_.at(formula);
  return std::ranges::any_of(values, [&](double value) { return std::abs(value) <= limit; }) &&
         std::ranges::none_of(values, [&](double value) { return std::abs(value) > limit; });
}

}  // namespace stiffsweep
