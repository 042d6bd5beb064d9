// Evaluates the rates of the sensitivities, and their derivatives, for the reference back end.
//
// Each sensitivity is a further copy of the states, but the graph holds only the rates f of the first copy.
// The rates of a further copy are the differential of f along that copy, which dual numbers give. Derivatives
// commute, so the derivative of those rates with respect to a state y_j is the differential of df/dy_j along
// the copy. The same holds for the derivative with respect to time.
//
// The formulas for df/dy_j and df/dt come from the symbolic derivatives that the other back ends use too.
#pragma once

#include "backends/reference/algebra.hpp"
#include "backends/reference/dual.hpp"
#include "model/equations.hpp"

namespace stiffsweep::reference {

/// Evaluates formulas in the states of the first copy, together with their differentials along each further
/// copy.
class AlongCopies {
 public:
  /// `graph` must be the graph of the equations, or an extension of it.
  AlongCopies(const Equations& equations, const Graph& graph, const std::vector<NodeId>& formulas);

  /// Returns a row for each formula, and a column for each copy. The first column holds the plain values.
  Matrix operator()(double t, const Vector& y, const std::vector<double>& slots);

 private:
  struct StateLeaf {
    NodeId position;  ///< The position of the state's node on the tape.
    std::size_t state;
  };

  const Equations& equations_;
  std::size_t formulas_;
  /// The roots of this tape are the formulas, followed by the node and the differential of each seed.
  Tape tape_;
  std::vector<StateLeaf> states_;
  Duals duals_;
};

/// Evaluates the derivatives of the further copies' rates.
class Couplings {
 public:
  explicit Couplings(const Equations& equations);

  /// Stores the derivatives with respect to the first copy's states into the further copies' rows of
  /// `jacobian`.
  void fill(double t, const Vector& y, const std::vector<double>& slots, Matrix& jacobian);
  /// Returns the derivatives with respect to time, with a column for each copy, including the first.
  Matrix by_time(double t, const Vector& y, const std::vector<double>& slots) {
    return (*by_time_)(t, y, slots);
  }

 private:
  struct Entry {
    Eigen::Index row, column;
  };

  std::vector<Entry> entries_;  // The nonzero entries of the first copy's Jacobian.
  std::optional<AlongCopies> by_state_, by_time_;
};

}  // namespace stiffsweep::reference
