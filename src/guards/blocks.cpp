// Splits the states into the groups that drive each other.
#include "guards/blocks.hpp"

#include <algorithm>

#include "model/cuts.hpp"

namespace stiffsweep {
namespace {

/// Tarjan's algorithm, on the graph in which each state points to those that its equation reads.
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
  std::vector<int> lowest_;  // the lowest position on the stack that a state is known to reach
  std::vector<int> stack_;
};

}  // namespace

bool has_constant_rate(const Equations& equations, std::size_t state) {
  if (state >= equations.differential) return false;
  return !equations.graph[equations.bare_rhs[state % (equations.differential / equations.copies())]].varies();
}

void find_blocks(const Equations& equations, Guards& guards) {
  std::vector<std::vector<int>> own = sparsity(equations.graph, equations.bare_rhs), rows(equations.states());
  for (std::size_t i = 0; i < own.size(); ++i) rows[equations.place(0, i)] = std::move(own[i]);
  const auto is_differential = [&](int state) {
    return static_cast<std::size_t>(state) < equations.differential;
  };

  for (const std::vector<int>& block : StrongComponents(rows).components) {
    const int first = block.front();
    if (!equations.original(first)) continue;  // a sensitivity grows only where its state could
    const auto is_inside = [&](int state) { return std::ranges::binary_search(block, state); };
    if (is_differential(first) && std::ranges::any_of(rows[first], is_inside)) guards.blocks.push_back(block);

    const auto is_undriven = [&](int state) {
      return std::ranges::all_of(
          rows[state], [&](int other) { return is_inside(other) || has_constant_rate(equations, other); });
    };
    if (is_differential(first) && !has_constant_rate(equations, first) &&
        std::ranges::all_of(block, is_undriven))
      guards.sources.push_back(block);
  }
}

}  // namespace stiffsweep
