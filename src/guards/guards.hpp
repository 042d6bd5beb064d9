// What the guards need to know of a model, as formulas in its graph. docs/trust.md says what they are for,
// and kernels/guards/ applies them. A model gets only those that it can have a use for.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// A formula about a span of time reads more than (t, y), its start. These are the numbers of its further
/// inputs, which it reads as if they were states.
struct SpanInputs {
  std::size_t states;

  std::size_t length() const { return states; }  ///< negative if time runs backward
  /// Of a step: the reciprocal tolerance of each state. Of a piece of a step: each state at its end.
  std::size_t of_state(std::size_t i) const { return states + 1 + i; }
  /// Of a piece: the reciprocal tolerance of each summary.
  std::size_t of_summary(std::size_t j) const { return 2 * states + 1 + j; }
};

struct Guards {
  /// 1 if a step could pass over a pulse, or over two roots of a function of time.
  NodeId step_is_too_long = Graph::zero;
  /// 1 if a summarized output could do something unseen between the samples of a piece.
  NodeId piece_is_too_long = Graph::zero;
  bool subdivides = false;  ///< some summary is of more than a sum of states

  /// Where one of these changes sign, f may have a kink, a pole or the end of its domain.
  std::vector<NodeId> singular_points;
  std::size_t kinks = 0;       ///< they come first
  std::vector<NodeId> phases;  ///< the arguments of sines of the states, in root functions

  /// The groups of states that drive each other, and could grow. Each is a diagonal block of the Jacobian, in
  /// ascending order, so that its algebraic states come last.
  std::vector<std::vector<int>> blocks;
  /// The groups that no other state drives. If one stays below atol, nothing controls its error.
  std::vector<std::vector<int>> sources;
};

/// Adds the formulas to the graph, and marks the root functions that they isolate.
Guards make_guards(Equations& equations);

}  // namespace stiffsweep
