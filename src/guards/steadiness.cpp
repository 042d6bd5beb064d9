// This file builds the formulas of steadiness.hpp, by interval arithmetic over the time that remains.
#include "guards/steadiness.hpp"

#include <algorithm>

#include "guards/enclosure.hpp"
#include "guards/guards.hpp"
#include "guards/mixtures.hpp"

namespace stiffsweep {

Future bound_future(Equations& equations) {
  Graph& graph = equations.graph;
  const Term t{&graph, graph.time()}, zero = t.constant(0);
  const Term remainder{&graph, graph.state(SpanInputs{equations.states()}.length())};
  const std::map<NodeId, Interval> future = {{t.id, {t, t + remainder}}};

  std::vector<NodeId> rates = equations.rhs;
  std::ranges::replace_if(
      rates, [&](NodeId rate) { return !graph[rate].has(on_time); }, Graph::zero);
  std::vector<Mixture> mixtures = mix_copies(equations, rates);
  mixtures.insert(mixtures.begin(), {.copies = {0}, .rates = rates});
  std::vector<NodeId> changes(equations.states(), Graph::zero);
  for (const Mixture& mixture : mixtures) {
    const std::vector<Interval> bounds = enclose(graph, mixture.rates, future);
    for (std::size_t i = 0; i < bounds.size(); ++i) {
      if (bounds[i].is_point()) continue;
      // A mixture (mixtures.hpp) does not tell which of its copies changes, so each gets the whole bound.
      for (const std::size_t copy : mixture.copies) changes[equations.place(copy, i)] = bounds[i].width().id;
    }
  }

  std::vector<NodeId> margins;
  for (const RootFunction& root : equations.roots) {
    if (graph[root.margin].has(on_time)) margins.push_back(root.margin);
  }
  Term may_cross = zero;
  for (const Interval& margin : enclose(graph, margins, future))
    may_cross = may_cross || !(margin.high < zero);
  changes.push_back(may_cross.id);

  Future result{.changes = std::move(changes)};
  std::vector<NodeId> entries;
  const std::vector<Gradient> rows = jacobian(graph, rates);
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const auto& [place, entry] : rows[row]) {
      if (!graph[entry].has(on_time)) continue;
      result.jacobian.push_back({row, *equations.original(place)});
      entries.push_back(entry);
    }
  }
  const Term is_upper{&graph, graph.state(equations.states() + 1)};
  for (std::size_t k = 0; const Interval& entry : enclose(graph, entries, future))
    result.jacobian[k++].bound = is_upper.select(entry.high, entry.low).id;
  return result;
}

}  // namespace stiffsweep
