// This file builds the weighted sums of the sensitivities' rates that mixtures.hpp describes.
#include "guards/mixtures.hpp"

#include <algorithm>
#include <cmath>

namespace stiffsweep {
namespace {

/// Returns the weighted sum of the seeds of these copies. It includes a seed for each state among the
/// `needed` nodes, which is that state's counterpart in the copy.
Seeds mixed_seeds(Equations& equations, std::span<const std::size_t> copies, std::span<const NodeId> needed) {
  Graph& graph = equations.graph;
  std::vector<std::pair<NodeId, std::size_t>> states;
  for (const NodeId id : needed) {
    if (graph[id].op == Op::state) states.emplace_back(id, *equations.original(graph[id].index()));
  }
  Seeds sum;
  for (std::size_t k = 0; k < copies.size(); ++k) {
    // The weights lie between 1 and 2. Unlike multiples of one number, they obey no linear relation.
    const double exponent = std::fmod(std::sqrt(2.0) * static_cast<double>(k), 1);
    const Term weight = equations.term(graph.constant(std::exp2(exponent)));
    const auto add = [&](NodeId node, Term seed) {
      sum[node] = (equations.term(sum[node]) + weight * seed).id;
    };
    for (const auto& [node, i] : states) add(node, equations.state(copies[k], i));
    for (const auto& [node, seed] : equations.seeds[copies[k] - 1]) {
      // Any seed of the time other than 1 is the shift of a restart whose time moves with a parameter. That
      // shift is 0 during a step, and the guards look only at steps.
      if (graph[node].op != Op::time || seed == Graph::one) add(node, equations.term(seed));
    }
  }
  return sum;
}

}  // namespace

std::vector<Mixture> mix_copies(Equations& equations, std::span<const NodeId> rates) {
  // If there are several mixtures, they differentiate at most this many nodes in total.
  constexpr std::size_t most_nodes = 1000;
  if (equations.seeds.empty() || std::ranges::count(rates, Graph::zero) == std::ssize(rates)) return {};
  const std::vector<NodeId> needed = equations.graph.needed_by(rates);
  std::vector<Mixture> mixtures(
      std::clamp<std::size_t>(most_nodes / needed.size(), 1, equations.seeds.size()));
  for (std::size_t copy = 1; copy < equations.copies(); ++copy)
    mixtures[(copy - 1) % mixtures.size()].copies.push_back(copy);
  for (Mixture& mixture : mixtures)
    mixture.rates = differentials(equations.graph, rates, mixed_seeds(equations, mixture.copies, needed));
  return mixtures;
}

}  // namespace stiffsweep
