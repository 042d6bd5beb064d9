// What the further copies of the states add to the reference's equations.
//
// The graph holds only the first copy's rates f. A further copy's rates are the differential of f along that
// copy, which dual numbers give. Derivatives commute, so the derivative of a copy's rates by a state y_j is
// likewise the differential of df/dy_j along that copy, and the same holds for the time.
#pragma once

#include "backends/reference/algebra.hpp"
#include "backends/reference/dual.hpp"
#include "model/equations.hpp"

namespace stiffsweep::reference {

/// Formulas in the first copy's states, with their differentials along each further copy.
class AlongCopies {
 public:
  /// `graph` is that of the equations, or extends it.
  AlongCopies(const Equations& equations, const Graph& graph, const std::vector<NodeId>& formulas);

  /// Returns a row for each formula, and a column for each copy. The first column holds the plain values.
  Matrix operator()(double t, const Vector& y, const std::vector<double>& slots);

 private:
  struct StateLeaf {
    NodeId position;  ///< It lies here on the tape.
    std::size_t state;
  };

  const Equations& equations_;
  std::size_t formulas_;
  Tape tape_;  // Its roots are the formulas, and then each seed's node and differential.
  std::vector<StateLeaf> states_;
  Duals duals_;
};

/// The derivatives of the further copies' rates.
class Couplings {
 public:
  explicit Couplings(const Equations& equations);

  /// Stores those by the first copy's states in the further copies' rows of `jacobian`.
  void fill(double t, const Vector& y, const std::vector<double>& slots, Matrix& jacobian);
  /// Returns those by the time, with a column for each copy, the first included.
  Matrix by_time(double t, const Vector& y, const std::vector<double>& slots) {
    return (*by_time_)(t, y, slots);
  }

 private:
  struct Entry {
    Eigen::Index row, column;
  };

  std::vector<Entry> entries_;  // These are the nonzeros of the first copy's Jacobian.
  std::optional<AlongCopies> by_state_, by_time_;
};

}  // namespace stiffsweep::reference
