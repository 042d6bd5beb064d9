// Finds the surfaces on which a model switches, and gives its formulas on either side of such a surface.
#pragma once

#include <map>

#include "model/equations.hpp"

namespace stiffsweep {

/// A switch is a comparison or a floor of the model, together with the mode that holds its value during a
/// step.
struct Switch {
  NodeId mode;
  NodeId frozen;  ///< In this form, other switches within the operands are replaced by their modes.
  NodeId live;    ///< This form is as the model's author wrote it.
};

/// A surface is the set of zeros of a function g of the states. Several switches may lie on one surface, as
/// the two comparisons in sign(v) do.
struct Surface {
  enum Side { below, above, on };  ///< g is negative, positive, or exactly 0.

  NodeId g;
  std::vector<Switch> switches;
  /// This maps each node that jumps at the surface to its value on each Side. Those nodes are the modes, the
  /// live switches, and whatever else jumps with them.
  std::map<NodeId, std::array<NodeId, 3>> sides;

  /// Returns the formulas as they are on one side of the surface.
  std::vector<NodeId> on_side(Graph& graph, std::span<const NodeId> formulas, Side side) const;
  /// Returns whether the formulas differ between the sides below and above.
  bool changes(Graph& graph, std::span<const NodeId> formulas) const {
    return on_side(graph, formulas, below) != on_side(graph, formulas, above);
  }
};

/// Groups the switches that read states by their surfaces. Comparisons in `other_formulas` that lie on such a
/// surface are entered in its `sides` too, even though they have no mode.
std::vector<Surface> find_surfaces(Graph& graph, std::span<const Switch> switches,
                                   std::span<const NodeId> other_formulas);

}  // namespace stiffsweep
