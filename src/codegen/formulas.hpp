// The right-hand side in the form that is fastest to evaluate, and its derivatives.
#pragma once

#include "codegen/exponentials.hpp"
#include "job/job.hpp"
#include "model/cuts.hpp"
#include "program/symbolic_lu.hpp"

namespace stiffsweep {

/// All of these belong to the first copy of the states, and count rows and columns within it.
class Formulas {
 public:
  /// Only an engine that factors its own matrices can take a `border` for the cuts. For any other the
  /// Jacobian is multiplied out.
  explicit Formulas(const Job& job, bool border = true);

  Graph graph;
  std::vector<NodeId> rhs, rest, time_derivative;
  CutJacobian derivatives;  ///< of `rhs`; it is empty if nothing needs it
  Exponentials exponentials;

  /// The method's Jacobian, row by row, with a row and a column for each of its `cuts`. It has no entries if
  /// neither the method nor the guards have a use for it, and only a pattern if differences alone give them.
  std::vector<NodeId> jacobian;
  Pattern pattern;
  std::size_t cuts = 0;

  /// The operations that the further copies add to an evaluation of f.
  std::size_t operations_of_copies = 0;

  /// The operations that the roots need at each evaluation.
  std::size_t operations(std::span<const NodeId> roots) const;
  /// The rows of the Jacobian without cuts.
  const std::vector<Gradient>& plain_derivatives();

 private:
  std::vector<NodeId> optimize(std::span<const NodeId> roots);
  void factor_out_numbers();
  void list_entries(const std::vector<Gradient>& rows);

  std::vector<Gradient> plain_derivatives_;
};

}  // namespace stiffsweep
