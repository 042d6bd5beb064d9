// Compares formulas by their values at a few random points, so that it does not matter how they are written.
#pragma once

#include <map>
#include <optional>

#include "model/graph.hpp"

namespace stiffsweep {

/// A formula's fingerprint is the list of its values at those points. The time and the states differ from
/// point to point, while the slots are the same at all of them.
///
/// Smooth formulas that agree at random points agree everywhere. Piecewise ones need not, so each piecewise
/// operation gets random values of its own, as if it were one more variable.
class Fingerprints {
 public:
  /// Evaluates the formulas. The functions below may then be asked about them, and about their
  /// subexpressions.
  Fingerprints(const Graph& graph, std::span<const NodeId> formulas);

  /// Returns a / b if that ratio is the same at all points at which a or b is defined.
  std::optional<double> ratio(NodeId a, NodeId b) const;
  /// Returns whether |formula| <= limit at all points at which the formula is defined, and there is such a
  /// point.
  bool is_within(NodeId formula, double limit) const;

 private:
  static constexpr std::size_t points = 16;
  using Values = std::array<double, points>;

  std::map<NodeId, Values> values_;
};

}  // namespace stiffsweep
