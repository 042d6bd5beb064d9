// This file finds the blocks of the Jacobian, and the sources among them. guards.hpp defines both.
#include "guards/blocks.hpp"

#include <algorithm>
#include <set>

#include "model/cuts.hpp"

namespace stiffsweep {
namespace {

/// Finds strongly connected components by Tarjan's algorithm. For the blocks, each state points to the states
/// that its equation reads.
class StrongComponents {
 public:
  explicit StrongComponents(const std::vector<std::vector<int>>& rows)
      : rows_(rows), lowest_(rows.size(), unvisited) {
    for (int state = 0; state < std::ssize(rows); ++state) {
      if (lowest_[state] == unvisited) visit(state);
    }
  }

  std::vector<std::vector<int>> components;

 private:
  static constexpr int unvisited = -1, assigned = 1 << 30;

  void visit(int state) {
    const int position = lowest_[state] = static_cast<int>(stack_.size());
    stack_.push_back(state);
    for (const int other : rows_[state]) {
      if (lowest_[other] == unvisited) visit(other);
      lowest_[state] = std::min(lowest_[state], lowest_[other]);
    }
    if (lowest_[state] < position) return;
    std::vector<int>& component = components.emplace_back(stack_.begin() + position, stack_.end());
    stack_.resize(position);
    for (const int member : component) lowest_[member] = assigned;
    std::ranges::sort(component);
  }

  const std::vector<std::vector<int>>& rows_;
  std::vector<int> lowest_;  // For each state, the lowest position on the stack that it is known to reach.
  std::vector<int> stack_;
};

/// Returns whether the form of a block's equations shows that they are all zero when the block's states are
/// zero.
bool stays_at_zero(const Equations& equations, const std::vector<int>& block) {
  std::vector<NodeId> rates;
  rates.reserve(block.size());
  for (const int state : block) rates.push_back(equations.bare_rhs[*equations.original(state)]);
  std::set<NodeId> zeros = {Graph::zero};
  for (const NodeId id : equations.graph.needed_by(rates)) {
    const Node node = equations.graph[id];
    const bool first = arity(node.op) > 0 && zeros.contains(node.operand[0]),
               second = arity(node.op) > 1 && zeros.contains(node.operand[1]);
    bool is_zero = false;
    switch (node.op) {
      case Op::state: is_zero = std::ranges::binary_search(block, node.index()); break;
      case Op::add:
      case Op::subtract: is_zero = first && second; break;
      case Op::multiply: is_zero = first || second; break;
      case Op::select: is_zero = second && zeros.contains(node.operand[2]); break;
      case Op::negate:
      case Op::divide:
      case Op::abs:
      case Op::pow:
      case Op::sin:
      case Op::sinh:
      case Op::tanh:
      case Op::stiff: is_zero = first; break;
      default: break;
    }
    if (is_zero) zeros.insert(id);
  }
  return std::ranges::all_of(rates, [&](NodeId rate) { return zeros.contains(rate); });
}

}  // namespace

bool has_constant_rate(const Equations& equations, std::size_t state) {
  if (state >= equations.differential) return false;
  return !equations.graph[equations.bare_rhs[state % (equations.differential / equations.copies())]].varies();
}

std::vector<std::vector<int>> strong_components(const std::vector<std::vector<int>>& rows) {
  return StrongComponents(rows).components;
}

void find_blocks(const Equations& equations, Guards& guards) {
  std::vector<std::vector<int>> own = sparsity(equations.graph, equations.bare_rhs), rows(equations.states());
  for (std::size_t i = 0; i < own.size(); ++i) rows[equations.place(0, i)] = std::move(own[i]);
  const auto is_differential = [&](int state) {
    return static_cast<std::size_t>(state) < equations.differential;
  };

  for (const std::vector<int>& block : strong_components(rows)) {
    const int first = block.front();
    // Sensitivities are skipped, since they can grow only where their states could.
    if (!equations.original(first)) continue;
    const auto is_inside = [&](int state) { return std::ranges::binary_search(block, state); };
    if (is_differential(first) && std::ranges::any_of(rows[first], is_inside)) guards.blocks.push_back(block);

    const auto is_undriven = [&](int state) {
      return std::ranges::all_of(
          rows[state], [&](int other) { return is_inside(other) || has_constant_rate(equations, other); });
    };
    if (is_differential(first) && !has_constant_rate(equations, first) &&
        std::ranges::all_of(block, is_undriven)) {
      guards.sources.emplace_back(block.begin(), std::ranges::partition_point(block, is_differential));
      guards.source_is_unfed.push_back(stays_at_zero(equations, block));
    }
  }
}

}  // namespace stiffsweep
