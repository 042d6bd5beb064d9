// Builds the differentials of given formulas along the further copies of the states.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// Outputs, jumps and root functions need a formula of their own for each copy. This class builds those at a
/// cost that depends on the given formulas alone, and not on the rest of the model.
///
/// Usually a copy's differentials are taken node by node. But a formula may be far longer than the list of
/// the states that it reads, as a reactor's rate of heating is. Then its gradient g is built once. Each copy
/// s adds only the product g s, and the terms of its other seeds.
class Tangents {
 public:
  Tangents(Equations& equations, std::vector<NodeId> formulas);

  /// Returns the differential of each formula. It reads the copy's seeds as they are now.
  std::vector<NodeId> along(std::size_t copy) const { return along(copy, equations_.seeds[copy - 1]); }
  /// Returns the differential of each formula, with the time held fixed.
  std::vector<NodeId> at_fixed_time(std::size_t copy) const;

 private:
  std::vector<NodeId> along(std::size_t copy, Seeds seeds) const;

  Equations& equations_;
  std::vector<NodeId> formulas_;
  std::vector<int> places_;          // These are the states that the formulas read.
  std::vector<Gradient> gradients_;  // The list is empty if the differentials are taken node by node.
};

}  // namespace stiffsweep
