// Bounds what time alone may still do to a system that is at rest.
#include "guards/steadiness.hpp"

#include "guards/enclosure.hpp"
#include "guards/guards.hpp"

namespace stiffsweep {

std::vector<NodeId> changes_to_come(Equations& equations) {
  Graph& graph = equations.graph;
  const Term t{&graph, graph.time()}, zero = t.constant(0);
  const Term remainder{&graph, graph.state(SpanInputs{equations.states()}.length())};
  const std::map<NodeId, Interval> future = {{t.id, {t, t + remainder}}};

  std::vector<NodeId> changes;
  for (const Interval& rate : enclose(graph, equations.rhs, future))
    changes.push_back(rate.is_point() ? zero.id : rate.width().id);

  std::vector<NodeId> margins;
  for (const RootFunction& root : equations.roots) {
    if (graph[root.margin].has(on_time)) margins.push_back(root.margin);
  }
  Term may_cross = zero;
  for (const Interval& margin : enclose(graph, margins, future))
    may_cross = may_cross || !(margin.high < zero);
  changes.push_back(may_cross.id);
  return changes;
}

}  // namespace stiffsweep
