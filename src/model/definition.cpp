// Checks that hold for a model however it was made.
#include "model/definition.hpp"

#include "model/builtins.hpp"
#include "model/derivatives.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {

void match_algebraic_equations(Definition& definition) {
  const auto first = static_cast<int>(definition.differential);
  const std::vector<NodeId> residuals(definition.rhs.begin() + first, definition.rhs.end());
  if (residuals.empty()) return;
  const auto pattern = sparsity(definition.graph, residuals);

  // Bipartite matching by augmenting paths.
  std::vector<int> equation_of(residuals.size(), -1);
  std::vector<bool> visited;
  const std::function<bool(int)> place = [&](int equation) {
    for (const int state : pattern[equation]) {
      const int unknown = state - first;
      if (unknown < 0 || visited[unknown]) continue;
      visited[unknown] = true;
      if (equation_of[unknown] >= 0 && !place(equation_of[unknown])) continue;
      equation_of[unknown] = equation;
      return true;
    }
    return false;
  };
  for (int equation = 0; equation < std::ssize(residuals); ++equation) {
    visited.assign(residuals.size(), false);
    place(equation);
  }
  for (int unknown = 0; unknown < std::ssize(residuals); ++unknown) {
    if (equation_of[unknown] < 0) {
      throw ModelError(
          "no algebraic equation determines " + quote(definition.states[first + unknown]) +
          "; only index 1 is supported, so differentiate the constraint until the unknown appears in it");
    }
    definition.rhs[first + unknown] = residuals[equation_of[unknown]];
  }
}

void check_stop_condition(const Graph& graph, NodeId condition) {
  if (!is_boolean(graph, condition)) {
    throw ModelError("a stop condition must be a comparison, such as y <= 0.5");
  }
  const Node node = graph[condition];
  if (node.op == Op::equal && node.varies() && !is_boolean(graph, node.operand[0])) {
    throw ModelError("a step would hardly ever land on an equality; write the stop condition with <= or >=");
  }
}

}  // namespace stiffsweep
