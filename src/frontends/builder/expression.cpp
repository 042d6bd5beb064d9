// Records the arithmetic of expressions in their model's graph.
#include "stiffsweep/expression.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/builtins.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {

NodeId Expression::node_in(Graph& graph) const {
  if (!graph_) return graph.constant(constant_);
  if (graph_.get() != &graph) throw ModelError("an expression mixes the variables of two models");
  return node_;
}

Expression Expression::call(std::string_view function, const std::vector<Expression>& arguments) {
  const auto builtin = builtins().find(function == "-" && arguments.size() == 1 ? "unary -" : function);
  if (builtin == builtins().end() || builtin->second.arity != arguments.size()) {
    throw ModelError(
        fmt::format("there is no function {} of {} arguments", quote(function), arguments.size()));
  }
  const auto variable =
      std::ranges::find_if(arguments, [](const Expression& x) { return x.graph_ != nullptr; });
  const bool constant = variable == arguments.end();
  const auto graph = constant ? std::make_shared<Graph>() : variable->graph_;
  std::vector<NodeId> nodes(arguments.size());
  std::ranges::transform(arguments, nodes.begin(), [&](const Expression& x) { return x.node_in(*graph); });
  const NodeId result = builtin->second.build(*graph, nodes);
  if (!constant) return {graph, result};
  return function == "stiff" ? arguments[0] : Expression((*graph)[result].value);
}

}  // namespace stiffsweep
