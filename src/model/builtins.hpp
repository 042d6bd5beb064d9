// The operators and functions of the model format, in terms of the graph's operations.
#pragma once

#include <map>
#include <string>

#include "model/graph.hpp"

namespace stiffsweep {

struct Builtin {
  std::size_t arity;
  std::function<NodeId(Graph&, std::span<const NodeId>)> build;
};

/// By name in lower case. "-" subtracts and "unary -" negates: no operator has a name that a model could
/// redefine.
const std::map<std::string, Builtin, std::less<>>& builtins();

/// Whether the node is the result of a comparison or of logic, and so 0 or 1.
bool is_boolean(const Graph& graph, NodeId id);

}  // namespace stiffsweep
