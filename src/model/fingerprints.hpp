// Compares formulas by their values at a few random points, and so however they are spelled.
#pragma once

#include <map>
#include <optional>

#include "model/graph.hpp"

namespace stiffsweep {

/// The time and the states differ from point to point. The slots are the same at all of them.
///
/// Smooth formulas that agree at random points agree everywhere. Piecewise ones need not, so each piecewise
/// operation gets random values of its own, as if it were one more variable.
class Fingerprints {
 public:
  /// The functions below may be asked about these formulas, and about their parts.
  Fingerprints(const Graph& graph, std::span<const NodeId> formulas);

  /// Returns a / b, if that is the same at all points where either is defined.
  std::optional<double> ratio(NodeId a, NodeId b) const;
  /// Whether the formula is within this limit of 0 wherever it is defined.
  bool is_within(NodeId formula, double limit) const;

 private:
  static constexpr std::size_t points = 16;
  using Values = std::array<double, points>;

  std::map<NodeId, Values> values_;
};

}  // namespace stiffsweep
