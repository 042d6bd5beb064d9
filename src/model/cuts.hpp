// Keeps a Jacobian sparse when a few quantities couple all states.
//
// A density, a mean field or a shared pool reads every state and feeds every rate, so the chain rule fills
// the whole Jacobian. Such a quantity is made a *cut*: it is differentiated as if it were one more unknown z,
// with an equation of its own. With S = df/dy and U = df/dz at fixed cuts, and V = dz/dy, the Jacobian is
//
//     J = S + U V,
//
// where S is as sparse as the model without those quantities, U has a column for each cut, and V has a row
// for each. A cut may also read earlier cuts. Nothing is approximated. To solve (shift I - J) x = b, one can
// add U and V as a border to the sparse matrix:
//
//     [ shift I - S   -U ] [ x ]   [ b ]
//     [     -V         I ] [ z ] = [ 0 ]
#pragma once

#include "model/derivatives.hpp"

namespace stiffsweep {

constexpr std::size_t most_cuts = 64;

class CutJacobian {
 public:
  CutJacobian() = default;
  /// Finds the cuts that are worth making, which may be none, and adds the derivatives to the graph.
  CutJacobian(Graph& graph, std::span<const NodeId> functions, const Variables& by);

  /// This has one row for each function, and then one for each cut. The columns of the cuts follow those of
  /// the variables.
  std::vector<Gradient> rows;

  std::size_t cuts() const { return cuts_; }
  std::size_t functions() const { return rows.size() - cuts_; }

  /// Returns the rows of the plain Jacobian, S + U V. The rows before `first` are left empty.
  std::vector<Gradient> expanded(Graph& graph, std::size_t first = 0) const;
  /// Returns the columns that each row of the plain Jacobian has, without building the formulas of its
  /// entries.
  std::vector<std::vector<int>> expanded_pattern() const;
  /// Returns the product of the Jacobian with a vector, which has a formula for each variable.
  std::vector<NodeId> times(Graph& graph, std::vector<NodeId> vector) const;

 private:
  /// Calls visit(row) for the rows of the cuts, in the order in which they feed each other, and then for
  /// those of the functions.
  template <class Visit>
  void for_each_row(const Visit& visit) const {
    for (std::size_t k = 0; k < rows.size(); ++k) visit((functions() + k) % rows.size());
  }

  std::size_t columns_ = 0, cuts_ = 0;
};

/// Returns, for each function, the states that it depends on.
std::vector<std::vector<int>> sparsity(Graph graph, std::span<const NodeId> functions);

}  // namespace stiffsweep
