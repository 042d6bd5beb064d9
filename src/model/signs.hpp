// What is known of a formula's sign, whatever the values of its variables.
#pragma once

#include "model/graph.hpp"

namespace stiffsweep {

class Signs {
 public:
  explicit Signs(const Graph& graph) : graph_(graph) {}

  bool is_positive(NodeId id) { return of(id) == Sign::positive; }
  bool is_never_negative(NodeId id) { return of(id) != Sign::unknown; }

 private:
  /// From the least to the most that is known.
  enum class Sign : unsigned char { unknown, not_negative, positive };

  Sign of(NodeId id);
  Sign deduce(const Node& node) const;

  const Graph& graph_;
  std::vector<Sign> known_;  // of the graph's first nodes
};

}  // namespace stiffsweep
