// Builds the differentials of given formulas along the further copies of the states.
#include "model/tangents.hpp"

namespace stiffsweep {

Tangents::Tangents(Equations& equations, std::vector<NodeId> formulas)
    : equations_(equations), formulas_(std::move(formulas)) {
  // If all copies together repeat at most this many operations, a gradient cannot save much, and may cost
  // more.
  constexpr std::size_t most_repeated_operations = 20'000;
  // A gradient may cost as much as one differential for each state that it reads. So it is not tried if there
  // are more than this many states for each copy.
  constexpr std::size_t most_states_for_copy = 8;
  Graph& graph = equations.graph;
  std::size_t operations = 0;
  for (const NodeId id : graph.needed_by(formulas_)) {
    const Node node = graph[id];
    if (node.op == Op::state)
      places_.push_back(node.index());
    else if (node.has(on_state))
      ++operations;
  }
  const std::size_t copies = equations.seeds.size();
  if (operations * copies <= most_repeated_operations || copies * most_states_for_copy < places_.size())
    return;

  gradients_ = jacobian(graph, formulas_);
  std::vector<NodeId> slopes;
  for (const Gradient& gradient : gradients_) {
    for (const Partial& entry : gradient) slopes.push_back(entry.derivative);
  }
  // An operation's differential takes about two nodes, and so does each term of a product.
  if (graph.needed_by(slopes).size() + 2 * slopes.size() * copies >= 2 * operations * copies)
    gradients_.clear();
}

std::vector<NodeId> Tangents::at_fixed_time(std::size_t copy) const {
  Seeds seeds = equations_.seeds[copy - 1];
  seeds.erase(equations_.graph.time());
  return along(copy, std::move(seeds));
}

std::vector<NodeId> Tangents::along(std::size_t copy, Seeds seeds) const {
  Graph& graph = equations_.graph;
  const auto in_copy = [&](int place) { return equations_.state(copy, *equations_.original(place)); };
  if (gradients_.empty()) {
    for (const int place : places_) seeds[graph.state(place)] = in_copy(place).id;
  }
  std::vector<NodeId> changes = differentials(graph, formulas_, seeds);
  for (std::size_t j = 0; j < gradients_.size(); ++j) {
    for (const auto& [place, slope] : gradients_[j])
      changes[j] = (equations_.term(changes[j]) + equations_.term(slope) * in_copy(place)).id;
  }
  return changes;
}

}  // namespace stiffsweep
