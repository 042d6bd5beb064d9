// Recognizes a radical that carries the sign of its argument, as the flow through a valve does.
#include "model/signed_radicals.hpp"

#include <algorithm>

#include "model/fingerprints.hpp"
#include "model/radicals.hpp"
#include "model/surfaces.hpp"

namespace stiffsweep {
namespace {

/// Returns whether the formulas are the same on both sides of a surface, once the given radicals are set to
/// 0.
bool agree_on(const Surface& surface, Graph& graph, std::span<const NodeId> formulas,
              const std::vector<NodeId>& radicals) {
  const std::vector<NodeId> without = graph.rewrite(formulas, [&](NodeId old, NodeId rebuilt) {
    return std::ranges::binary_search(radicals, old) ? Graph::zero : rebuilt;
  });
  std::vector<NodeId> jumps = surface.on_side(graph, without, Surface::above);
  const std::vector<NodeId> below = surface.on_side(graph, without, Surface::below);
  for (std::size_t k = 0; k < jumps.size(); ++k)
    jumps[k] = jumps[k] == below[k] ? Graph::zero : graph.make(Op::subtract, jumps[k], below[k]);
  const Fingerprints fingerprints(graph, jumps);
  return std::ranges::all_of(jumps, [&](NodeId jump) { return fingerprints.is_within(jump, 0); });
}

}  // namespace

std::vector<NodeId> unify_signs_of_radicals(Graph& graph, std::vector<NodeId>& formulas) {
  Signs signs(graph);
  std::vector<NodeId> radicals, zeros;  // A radical is listed once for each of its zeros.
  for (const NodeId id : find_radicals(graph, formulas)) {
    if (has_infinite_slope({&graph, id}).is_zero()) continue;
    for (const Term zero : zeros_of({&graph, id}, signs)) {
      radicals.push_back(id);
      zeros.push_back(zero.id);
    }
  }
  std::vector<Switch> comparisons;
  for (const NodeId id : radicals.empty() ? radicals : graph.needed_by(formulas)) {
    if (graph[id].op == Op::less || graph[id].op == Op::less_equal) comparisons.push_back({id, id, id});
  }

  std::vector<NodeId> result;
  std::map<NodeId, NodeId> unified;
  for (const Surface& surface : find_surfaces(graph, comparisons, {})) {
    std::vector<NodeId> compared = zeros, vanishing;
    compared.push_back(surface.g);
    const Fingerprints fingerprints(graph, compared);
    Term x{&graph, surface.g};
    Surface::Side negative = Surface::below, positive = Surface::above;
    for (std::size_t k = 0; k < zeros.size(); ++k) {
      const std::optional<double> ratio = fingerprints.ratio(zeros[k], surface.g);
      if (ratio) vanishing.push_back(radicals[k]);
      // If the radical's argument vanishes with -g, then the comparison is written in terms of that formula
      // instead of g.
      if (ratio != -1 || x.id != surface.g) continue;
      x.id = zeros[k];
      std::swap(negative, positive);
    }
    if (vanishing.empty() || !agree_on(surface, graph, formulas, vanishing)) continue;
    const Term zero = x.constant(0), one = x.constant(1);
    result.push_back((x < zero).id);
    // A parameter may make an exponent 0 or negative, and then the formulas do jump. For that case the
    // comparison is written as a second node, which does get a mode. That mode never changes while the
    // exponents are positive.
    Term is_continuous = one;
    for (const NodeId id : vanishing) is_continuous = zero < exponent_of({&graph, id}) && is_continuous;
    const Term is_negative = is_continuous.select(x < zero, is_continuous.select(one, x) < zero);
    for (const Switch& own : surface.switches) {
      const std::array<NodeId, 3>& values = surface.sides.at(own.live);
      unified[own.live] = graph.make(Op::select, is_negative.id, values[negative], values[positive]);
    }
  }
  if (result.empty()) return result;
  formulas = graph.substitute(formulas, unified);
  std::ranges::sort(result);
  return result;
}

}  // namespace stiffsweep
