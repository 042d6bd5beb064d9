// Adds the forward sensitivities to lowered equations, as further copies of the states.
//
// The copy for a parameter p holds s = scale * dy/dp. The scale is about |p|, so that s has the units of y
// and the tolerances of y suit it too. Its equation is s' = J s + scale * df/dp. That equation is not stored
// in the graph, but is defined by Equations::seeds.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// A direction names the parameter or the initial value with respect to which a derivative is taken. If
/// neither member is set, it is a change of all initial values at once, which gives the tangent for
/// --lyapunov.
struct Direction {
  NodeId parameter = Graph::zero;  ///< This is the leaf of the parameter, or Graph::zero if there is none.
  std::optional<std::size_t> initial_state;

  bool is_tangent() const { return parameter == Graph::zero && !initial_state; }
};

struct SensitivityRequest {
  /// A system with many directions may be solved in parts (see src/job/parts.hpp). Each part follows only
  /// `size` consecutive directions, and the formula `number` says which part is being solved.
  struct Part {
    std::size_t size;
    NodeId number;
  };

  std::vector<Direction> directions;
  std::optional<Part> part;
  /// This says for each state whether the user gives its initial value. If so, the state's initial formula is
  /// not differentiated.
  std::vector<bool> has_given_start;
  /// These are the columns to differentiate, as numbers among the states and outputs.
  std::vector<std::size_t> columns;
  std::vector<Reading> summaries;
  double typical_size = 1;  ///< See Definition::typical_size.
};

/// Adds the copies. For each direction, it also adds an output for each column and a reading for each
/// summary.
void add_sensitivities(Equations& equations, SensitivityRequest request);

/// Adds the copy and the reading that kernels/observers/lyapunov.hpp needs. Throws an InputError if events
/// would carry a part of that tangent in slots, outside the states.
void add_tangent(Equations& equations);

}  // namespace stiffsweep
