// The surfaces on which a model switches, and its formulas on either side of one.
#pragma once

#include <map>

#include "model/equations.hpp"

namespace stiffsweep {

/// A comparison or a floor of the model, with the mode that holds it during a step.
struct Switch {
  NodeId mode;
  NodeId frozen;  ///< In its operands, other switches are held at their modes.
  NodeId live;    ///< It is as the model's author wrote it.
};

/// The zeros of a function g of the states. Several switches may lie on it, as the two of sign(v) do.
struct Surface {
  enum Side { below, above, on };  ///< g is negative, positive, or exactly 0.

  NodeId g;
  std::vector<Switch> switches;
  /// These are the values on each side of the modes, of the live switches, and of whatever else jumps with
  /// them.
  std::map<NodeId, std::array<NodeId, 3>> sides;

  std::vector<NodeId> on_side(Graph& graph, std::span<const NodeId> formulas, Side side) const;
  /// Whether the formulas differ between the sides.
  bool changes(Graph& graph, std::span<const NodeId> formulas) const {
    return on_side(graph, formulas, below) != on_side(graph, formulas, above);
  }
};

/// Groups the switches that read states by their surfaces. A comparison in the `other_formulas` needs no mode
/// to be found on one.
std::vector<Surface> find_surfaces(Graph& graph, std::span<const Switch> switches,
                                   std::span<const NodeId> other_formulas);

}  // namespace stiffsweep
