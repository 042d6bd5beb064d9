// Adds the forward sensitivities to lowered equations, as further copies of the states.
//
// A copy holds s = scale * dy/dp, so that the tolerances of y suit it too. Its equation is s' = J s + scale *
// df/dp. That equation is not stored in the graph: Equations::seeds defines it.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// What a derivative is taken by. With neither member, it is a change of all the initial values at once.
struct Direction {
  NodeId parameter = Graph::zero;  ///< or else
  std::optional<std::size_t> initial_state;

  bool is_tangent() const { return parameter == Graph::zero && !initial_state; }
};

struct SensitivityRequest {
  /// A part of a system follows only `size` consecutive directions. The formula `number` says which part it
  /// is.
  struct Part {
    std::size_t size;
    NodeId number;
  };

  std::vector<Direction> directions;
  std::optional<Part> part;
  std::vector<bool> has_given_start;  ///< for each state: then its formula does not count
  std::vector<std::size_t> columns;   ///< among the states and outputs
  std::vector<Reading> summaries;
  double typical_size = 1;  ///< as in the Definition
};

/// Each column gets an output for each direction, and each summary a reading.
void add_sensitivities(Equations& equations, SensitivityRequest request);

/// Adds the copy and the reading of kernels/observers/lyapunov.hpp. Throws an InputError if events carry a
/// part of that tangent outside the states.
void add_tangent(Equations& equations);

}  // namespace stiffsweep
