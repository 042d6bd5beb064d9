// Adds parameters and discrete variables to equations that are already lowered.
#include "model/extension.hpp"

#include <algorithm>

namespace stiffsweep {

Term Extension::tolerance(int which) {
  if (std::ranges::count(tolerances_, which) == 0) tolerances_.push_back(which);
  return provisional(new_tolerance, std::ranges::find(tolerances_, which) - tolerances_.begin());
}

Term Extension::add_variable(NodeId start) {
  starts_.push_back(start);
  return provisional(new_variable, starts_.size() - 1);
}

Term Extension::add_mode(Term margin) {
  const Term mode = provisional(new_mode, settled_.size()), live = term(Graph::zero) < margin;
  settled_.push_back(live.id);
  equations_.roots.push_back(
      {.margin = mode.select(-margin, margin).id, .on_time_alone = !margin.node().has(on_state)});
  equations_.crossed = (live - mode).select(term(Graph::one), term(equations_.crossed)).id;
  return mode;
}

std::vector<NodeId> Extension::self_changing(std::size_t scheduled) const {
  std::vector<NodeId> nodes;
  for (std::size_t j = equations_.variables - scheduled; j < equations_.discrete_start.size(); ++j)
    nodes.push_back(equations_.graph.parameter(equations_.parameters + j));
  for (std::size_t j = 0; j < settled_.size(); ++j) nodes.push_back(provisional(new_mode, j).id);
  return nodes;
}

/// New variables go before the old ones, since the scheduled ones must stay last.
void Extension::finish() {
  Equations& all = equations_;
  const std::size_t first_discrete = all.parameters, first_level = first_discrete + all.variables + all.modes;
  const std::size_t inserted = tolerances_.size() + starts_.size();
  const auto final_number = [&](std::size_t number) {
    const std::size_t own = number % numbers_of_kind;
    switch (number / numbers_of_kind) {
      case new_tolerance: return first_discrete + own;
      case new_variable: return first_discrete + tolerances_.size() + own;
      case new_mode: return first_level + inserted + own;
      default: return own < first_discrete ? own : own + inserted + (own < first_level ? 0 : settled_.size());
    }
  };
  const auto insert = [](auto& list, std::size_t position, const auto& items) {
    list.insert(list.begin() + static_cast<std::ptrdiff_t>(position), items.begin(), items.end());
  };
  insert(all.tolerances, all.tolerances.size(), tolerances_);
  insert(all.discrete_start, all.variables + all.modes, std::vector(settled_.size(), Graph::zero));
  insert(all.discrete_start, 0, starts_);
  insert(all.settled, all.modes, settled_);
  all.parameters += tolerances_.size();
  all.variables += starts_.size();
  all.modes += settled_.size();
  all.rewrite([&](NodeId old, NodeId rebuilt) {
    const Node node = all.graph[old];
    return node.op == Op::parameter ? all.graph.parameter(final_number(node.index())) : rebuilt;
  });
}

}  // namespace stiffsweep
