// Computes derivatives by dual numbers, which is forward-mode automatic differentiation.
//
// Each value carries a *dual part*, its derivative along one direction. The dual part of a result is the sum,
// over the operands, of the partial derivative times the operand's dual part. The rules for the partial
// derivatives are written apart from the symbolic ones that the other back ends use, and so check them.
#pragma once

#include "model/tape.hpp"

namespace stiffsweep::reference {

/// Holds the partial derivatives of a tape's operations at one point. Any number of directions can then be
/// propagated through them.
class Duals {
 public:
  /// The dual part that one node is given.
  struct Seed {
    NodeId position;  ///< The position of the node on the tape.
    double dual;
  };

  /// Computes the partial derivatives at the point where the tape was last evaluated. Only nodes with one of
  /// these traits get dual parts.
  void linearize(const Tape& tape, int traits = on_time | on_state);
  /// Stores the dual parts of the tape's first `count` roots, for the given seeds.
  void propagate(const Tape& tape, std::span<const Seed> seeds, std::size_t count, double* results);
  /// Stores the derivatives of all roots with respect to one state, or with respect to time if `state` is -1.
  void by_state(const Tape& tape, int state, double* results);

 private:
  struct Link {
    NodeId result, operand;
    double slope;
  };

  std::vector<Link> links_;
  std::vector<NodeId> leaves_;
  std::vector<double> duals_;
  std::vector<bool> is_seeded_;
};

}  // namespace stiffsweep::reference
