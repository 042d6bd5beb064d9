// Finds the surfaces on which a model switches, and gives its formulas on either side of such a surface.
#include "model/surfaces.hpp"

#include <algorithm>
#include <cmath>

#include "model/fingerprints.hpp"

namespace stiffsweep {
namespace {

/// Returns a - b for a comparison of a with b.
Term difference_of(Term comparison) { return comparison.operand(0) - comparison.operand(1); }

/// Returns a formula that has the sign of multiple / g. A ratio other than 1 or -1 may contain parameters,
/// whose signs are not known yet and which may be 0. So in that case the result is the dot product of the two
/// gradients.
Term sign_of_ratio(Term multiple, Term g, double ratio) {
  if (std::abs(ratio) == 1) return g.constant(ratio);
  const std::vector<Gradient> slopes = jacobian(*g.graph, std::array{multiple.id, g.id});
  Term product = g.constant(0);
  for (const auto& [state, slope] : slopes[0]) {
    const auto other = std::ranges::find(slopes[1], state, &Partial::state);
    if (other != slopes[1].end()) product = product + Term{g.graph, slope} * Term{g.graph, other->derivative};
  }
  return product;
}

/// Returns the surface of a floor. A floor jumps at each whole number, and the surface lies at the nearest
/// one.
Surface surface_of_floor(Graph& graph, const Switch& floor) {
  const Term argument = Term{&graph, floor.frozen}.operand(0);
  const Term nearest = (argument + argument.constant(0.5)).apply(Op::floor);
  const std::array sides = {(nearest - nearest.constant(1)).id, nearest.id, nearest.id};
  return {(argument - nearest).id, {floor}, {{floor.mode, sides}, {floor.live, sides}}};
}

/// Adds the switches that flip together with the surface's own, because they read nothing else that varies.
/// An example is heav(x) > 0.5.
void add_dependent_switches(Graph& graph, std::span<const Switch> switches, Surface& surface) {
  std::vector<NodeId> lives;
  for (const Switch& other : switches) lives.push_back(other.live);
  const std::vector<NodeId> below = surface.on_side(graph, lives, Surface::below),
                            above = surface.on_side(graph, lives, Surface::above),
                            on = surface.on_side(graph, lives, Surface::on);
  for (std::size_t k = 0; k < switches.size(); ++k) {
    if (!graph[below[k]].varies() && !graph[above[k]].varies())
      surface.sides.try_emplace(switches[k].mode, std::array{below[k], above[k], on[k]});
  }
}

}  // namespace

std::vector<NodeId> Surface::on_side(Graph& graph, std::span<const NodeId> formulas, Side side) const {
  return graph.rewrite(formulas, [&](NodeId old, NodeId rebuilt) {
    const auto found = sides.find(old);
    return found == sides.end() ? rebuilt : found->second[side];
  });
}

std::vector<Surface> find_surfaces(Graph& graph, std::span<const Switch> switches,
                                   std::span<const NodeId> other_formulas) {
  std::vector<NodeId> formulas(other_formulas.begin(), other_formulas.end());
  for (const Switch& own : switches) formulas.push_back(own.live);
  std::map<NodeId, NodeId> differences;  // This maps each live comparison of a with b to a - b.
  std::vector<NodeId> all_differences;
  for (const NodeId id : graph.needed_by(formulas)) {
    const Node node = graph[id];
    if (is_comparison(node.op) && node.has(on_state))
      all_differences.push_back(differences[id] = difference_of({&graph, id}).id);
  }
  const Fingerprints fingerprints(graph, all_differences);

  std::vector<Surface> surfaces;
  for (const Switch& first : switches) {
    const auto has_it = [&](const Surface& surface) { return surface.sides.contains(first.live); };
    if (!graph[first.frozen].has(on_state) || std::ranges::any_of(surfaces, has_it)) continue;
    if (graph[first.frozen].op == Op::floor) {
      surfaces.push_back(surface_of_floor(graph, first));
      continue;
    }
    Surface& surface = surfaces.emplace_back(Surface{.g = difference_of({&graph, first.frozen}).id});
    const Term live_g{&graph, differences.at(first.live)};
    for (const auto& [comparison, difference] : differences) {
      const std::optional<double> ratio =
          comparison == first.live ? 1 : fingerprints.ratio(difference, live_g.id);
      if (!ratio) continue;
      const Term above = sign_of_ratio({&graph, difference}, live_g, *ratio);
      const Op op = graph[comparison].op;
      surface.sides[comparison] = {(-above).apply(op, Graph::zero).id, above.apply(op, Graph::zero).id,
                                   graph.make(op, Graph::zero, Graph::zero)};
    }
    for (const Switch& other : switches) {
      if (!surface.sides.contains(other.live)) continue;
      surface.sides[other.mode] = surface.sides[other.live];
      surface.switches.push_back(other);
    }
    add_dependent_switches(graph, switches, surface);
  }
  return surfaces;
}

}  // namespace stiffsweep
