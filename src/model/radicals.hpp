// Lets a square root, or a fractional power, of the states be evaluated just below zero.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// A solution may start at the edge of such a function's domain, or come to rest there, as an empty tank
/// does. No step can keep exactly to the edge. So an argument that is negative by no more than the tolerances
/// of its states counts as 0. Further out the function stays NaN, and a model that truly leaves its domain
/// fails.
///
/// The tolerances become further parameters, which Equations::tolerances lists.
class Radicals {
 public:
  /// Reserves those parameters, so it comes before any discrete variable is numbered.
  Radicals(Equations& equations, std::span<const NodeId> rhs);

  /// Extends those in the right-hand side, and the same ones where outputs and summaries read them.
  void extend();

 private:
  std::vector<NodeId> uncertainties(std::span<const NodeId> arguments);

  Equations& equations_;
  Graph& graph_;
  std::vector<NodeId> atol_;  // by state
  NodeId rtol_ = Graph::zero;
};

}  // namespace stiffsweep
