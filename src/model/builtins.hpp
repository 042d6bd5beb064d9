// Expresses the operators and functions of the .ode format in terms of the graph's operations.
#pragma once

#include <map>
#include <string>

#include "model/graph.hpp"

namespace stiffsweep {

struct Builtin {
  std::size_t arity;
  std::function<NodeId(Graph&, std::span<const NodeId>)> build;
};

/// Returns the table of the operators and functions, by their names in lower case. "-" subtracts and "unary
/// -" negates, so that no operator has a name that a model could redefine.
const std::map<std::string, Builtin, std::less<>>& builtins();

/// Returns whether the node is the result of a comparison or of a logical operation, and so is 0 or 1.
bool is_boolean(const Graph& graph, NodeId id);

}  // namespace stiffsweep
