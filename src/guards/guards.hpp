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

  /// Where one of these changes sign, f may have a kink, a pole, the end of its domain or a narrow feature.
  /// The `kinks` come first, and the `features` last.
  std::vector<NodeId> singular_points;
  std::size_t kinks = 0, features = 0;
  /// These are the arguments of the sines of the states, in root functions and in features, and
  /// Equations::phases_of_radicals.
  std::vector<NodeId> phases;

  /// It is 1 while a quotient, a logarithm or a threshold reads states that have no digits.
  NodeId reads_tiny_states = Graph::zero;
  /// It is 0 if the constants alone rule that out, as the K of x / (K + x) mostly does.
  NodeId has_tiny_constants = Graph::zero;
  /// Each of these is -1, 0 or 1, and does not change along a branch of the algebraic equations. They are the
  /// signs of determinants and of denominators.
  std::vector<NodeId> branch_signs;
  std::vector<NodeId> denominators;  ///< They are the formulas of the latter.

  /// The groups of states that drive each other, and could grow. Each is a diagonal block of the Jacobian, in
  /// ascending order, so that its algebraic states come last.
  std::vector<std::vector<int>> blocks;
  /// The differential states of the groups that no other state drives. If one stays below atol, nothing
  /// controls its error.
  std::vector<std::vector<int>> sources;
  /// It marks the sources that would stay at zero, and so can rise from below atol only by their own growth.
  std::vector<bool> source_is_unfed;
};

/// The closed forms for small blocks know no algebraic states.
inline kernel::BlockKind kind_of_block(const Equations& equations, const std::vector<int>& block) {
  const bool is_small = block.size() <= kernel::largest_small_block &&
                        static_cast<std::size_t>(block.back()) < equations.differential;
  return is_small ? kernel::BlockKind::small : kernel::BlockKind::large;
}

/// Adds the formulas to the graph, and marks the root functions that they isolate.
/// `samples_only_ends` says that the method evaluates f nowhere inside a step.
Guards make_guards(Equations& equations, bool samples_only_ends = false);

}  // namespace stiffsweep
