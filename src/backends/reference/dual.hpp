// Derivatives by dual numbers, with rules of their own: a check on the symbolic ones.
#pragma once

#include "model/tape.hpp"

namespace stiffsweep::reference {

/// The slopes of a tape's operations at one point, through which any number of dual parts can then be passed.
class Duals {
 public:
  struct Seed {
    NodeId position;  ///< on the tape
    double dual;
  };

  /// At the point where the tape was last evaluated. Only nodes with one of these traits get dual parts.
  void linearize(const Tape& tape, int traits = on_time | on_state);
  /// The dual parts of the tape's first `count` roots.
  void propagate(const Tape& tape, std::span<const Seed> seeds, std::size_t count, double* results);
  /// Of all roots, when this state has the dual part 1. State -1 is time.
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
