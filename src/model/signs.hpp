// Deduces what is known of a formula's sign, whatever values its variables have.
#pragma once

#include "model/graph.hpp"

namespace stiffsweep {

class Signs {
 public:
  explicit Signs(const Graph& graph) : graph_(graph) {}

  bool is_positive(NodeId id) { return of(id) == Sign::positive; }
  bool is_never_negative(NodeId id) { return of(id) != Sign::unknown; }

 private:
  /// The values are in order from the least to the most that is known.
  enum class Sign : unsigned char { unknown, not_negative, positive };

  Sign of(NodeId id);
  Sign deduce(const Node& node) const;

  const Graph& graph_;
  /// This holds the signs of the graph's first nodes, as far as they have been deduced.
  std::vector<Sign> known_;
};

}  // namespace stiffsweep
