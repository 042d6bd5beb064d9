// This file declares what the guards need to know of a model, mostly as formulas in the model's graph.
//
// A guard checks for a kind of wrong answer that the error estimate of a step cannot see. The files in this
// folder analyse the model's formulas before a run, and kernels/guards/ applies the results at each step. A
// model gets only the guards that its formulas call for. docs/trust.md describes the guards for users, and
// docs/guards.md derives them.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// The numbers of the extra inputs of a formula about a *span* of time. A span is a step, or a *piece* of a
/// step over which an output is summarized. Such a formula reads the start (t, y) of the span like any other
/// formula. It reads the extra inputs as if they were further states after y.
struct SpanInputs {
  std::size_t states;

  /// Returns the input that holds the length of the span, which is negative if time runs backward.
  std::size_t length() const { return states; }
  /// Returns the input that belongs to state i. For a step, it holds the reciprocal of the state's tolerance.
  /// For a piece, it holds the state's value at the end of the piece.
  std::size_t of_state(std::size_t i) const { return states + 1 + i; }
  /// Returns the input that holds the reciprocal of the tolerance of summary j. Only a piece has these.
  std::size_t of_summary(std::size_t j) const { return 2 * states + 1 + j; }
};

struct Guards {
  /// This formula is 1 if a step could pass over a pulse in time, or over two roots of a function of time.
  NodeId step_is_too_long = Graph::zero;
  /// This formula is 1 if a summarized output could have a pulse between the samples of a piece.
  NodeId piece_is_too_long = Graph::zero;
  /// Whether some summarized output is nonlinear in the states or the time, so that steps may have to be
  /// summarized in pieces.
  bool subdivides = false;

  /// The *margins* of the singular points. Where one of these formulas changes sign, f may have a kink, a
  /// pole, the edge of its domain, or a narrow feature (features.hpp). The first `kinks` of them belong to
  /// kinks, and the last `features` to features.
  std::vector<NodeId> singular_points;
  std::size_t kinks = 0, features = 0;
  /// The *phases*, which are formulas that may change only by a limited amount in one step. They are the
  /// arguments of the sines of the states in root functions and in features, and
  /// Equations::phases_of_radicals.
  std::vector<NodeId> phases;

  /// This formula is 1 while a quotient, a logarithm or a threshold reads states that are too small beside
  /// their atol to have correct digits (tiny_operands.hpp).
  NodeId reads_tiny_states = Graph::zero;
  /// This formula is 0 if the constants alone keep reads_tiny_states at 0, as a K of ordinary size does in x
  /// / (K + x).
  NodeId has_tiny_constants = Graph::zero;
  /// The signs of the determinants and the denominators of the algebraic equations. Each is -1, 0 or 1, and
  /// does not change while the algebraic states stay on one solution (branches.hpp).
  std::vector<NodeId> branch_signs;
  /// The denominators whose signs are among branch_signs.
  std::vector<NodeId> denominators;

  /// The *blocks* that could grow. A block is a group of states that all influence each other, and so is a
  /// diagonal block of the Jacobian. Each lists its states in ascending order, so its algebraic states come
  /// last.
  std::vector<std::vector<int>> blocks;
  /// The *sources*, which are the groups of states that no other state drives. Each lists only its
  /// differential states. If a source stays below atol, nothing controls its error.
  std::vector<std::vector<int>> sources;
  /// Whether each source is *unfed*, which means that it would stay at zero if it started there. Such a
  /// source can rise from below atol only by its own growth.
  std::vector<bool> source_is_unfed;
};

/// Returns whether a block is small or large, which decides how it is tested for growth. A block with an
/// algebraic state is always large, since the closed forms for small blocks cover only differential states.
inline kernel::BlockKind kind_of_block(const Equations& equations, const std::vector<int>& block) {
  const bool is_small = block.size() <= kernel::largest_small_block &&
                        static_cast<std::size_t>(block.back()) < equations.differential;
  return is_small ? kernel::BlockKind::small : kernel::BlockKind::large;
}

/// Adds the guards' formulas to the graph, and sets RootFunction::isolated for each root function.
/// `samples_only_ends` says that the method evaluates f only at the ends of a step.
Guards make_guards(Equations& equations, bool samples_only_ends = false);

}  // namespace stiffsweep
