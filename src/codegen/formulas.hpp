// The right-hand side in the form that is fastest to evaluate, and its derivatives.
#pragma once

#include "codegen/exponentials.hpp"
#include "job/job.hpp"
#include "model/derivatives.hpp"

namespace stiffsweep {

struct Formulas {
  Graph graph;
  std::vector<NodeId> rhs, rest, time_derivative;  ///< of the first copy of the states
  std::vector<Gradient> derivatives;      ///< of `rhs`, by the states' places; empty if nothing needs them
  std::vector<NodeId> jacobian;           ///< row by row; empty if the method has no use for it
  std::vector<std::vector<int>> pattern;  ///< the columns of those entries, in each row
  Exponentials exponentials;

  explicit Formulas(const Job& job);

  /// Those that the further copies add to an evaluation of f.
  std::size_t operations_of_copies = 0;

  /// Those that the roots need at each evaluation.
  std::size_t operations(std::span<const NodeId> roots) const;

 private:
  std::vector<NodeId> optimize(std::span<const NodeId> roots);
  void factor_out_numbers();
};

}  // namespace stiffsweep
