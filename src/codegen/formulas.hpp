// Rewrites the right-hand side into the form that is fastest to evaluate, and forms its derivatives.
#pragma once

#include "codegen/exponentials.hpp"
#include "job/job.hpp"
#include "model/cuts.hpp"
#include "program/symbolic_lu.hpp"

namespace stiffsweep {

/// The formulas from which a job's rates and Jacobian are scheduled. All of them belong to the first copy of
/// the states, and rows and columns are counted within that copy.
class Formulas {
 public:
  /// `border` says whether the Jacobian may have a further row and column for each cut (model/cuts.hpp). Only
  /// an engine that factors its own matrices can take such a border. Without it, the cuts are multiplied out.
  explicit Formulas(const Job& job, bool border = true);

  Graph graph;
  /// `rhs` is f, and `rest` has the terms that a split method treats apart from it. `time_derivative` is
  /// df/dt, which is formed only for Rosenbrock methods.
  std::vector<NodeId> rhs, rest, time_derivative;
  /// The derivatives of `rhs` with respect to the states. They are empty if nothing needs them.
  CutJacobian derivatives;
  Exponentials exponentials;

  /// The entries of the Jacobian that the method uses, row by row, with a further row and column for each of
  /// the `cuts`. There are no entries if neither the method nor the guards need a Jacobian. If only finite
  /// differences are needed, there is a `pattern` but there are no formulas.
  std::vector<NodeId> jacobian;
  Pattern pattern;
  std::size_t cuts = 0;

  /// The number of operations that the further copies add to one evaluation of f.
  std::size_t operations_of_copies = 0;

  /// Returns the number of operations in one evaluation of these formulas. Constants are computed beforehand,
  /// and do not count.
  std::size_t operations(std::span<const NodeId> roots) const;
  /// Returns the rows of the Jacobian with the cuts multiplied out.
  const std::vector<Gradient>& plain_derivatives();

 private:
  std::vector<NodeId> optimize(std::span<const NodeId> roots);
  void factor_out_numbers();
  void list_entries(const std::vector<Gradient>& rows);

  std::vector<Gradient> plain_derivatives_;
};

}  // namespace stiffsweep
