// A model in the form that the back ends solve: smooth between the zeros of its root functions.
//
// Each discontinuity is replaced by a *mode*, an extra parameter that holds its value during a step. Each
// event has a *level*, another extra parameter: the event is due when its condition reaches the level, which
// is infinite while the event is disarmed. The model's own variables, the modes and the levels are the
// discrete variables, in this order.
#pragma once

#include "model/definition.hpp"

namespace stiffsweep {

/// Negative until a mode is outdated or an event is due; continuous, so that it can guide a root search.
struct RootFunction {
  NodeId margin;
  bool on_time_alone;
  bool isolated = false;  ///< a guard proves that no step holds two of its roots
};

struct Equations {
  Graph graph;
  std::size_t differential = 0;
  std::size_t parameters = 0;  ///< the model's, then `tolerances`; the discrete variables follow them
  static constexpr int relative_tolerance = -1;
  std::vector<int> tolerances;  ///< that the formulas read: a state's atol, by its number, or rtol
  std::vector<NodeId> initial;
  std::vector<NodeId> rhs;
  /// The right-hand side before radicals were extended and states kept from going negative. The guards look
  /// at this one, since those additions are full of harmless kinks.
  std::vector<NodeId> bare_rhs;
  std::vector<NodeId> domain_edges;  ///< negative where an extended radical is NaN
  std::vector<NodeId> rest;          ///< for split methods, which have the marked part in `rhs`
  std::vector<NodeId> outputs;
  std::vector<NodeId> watched;  ///< the quantities that are summarized
  std::vector<int> nonnegative;

  std::size_t variables = 0, modes = 0;
  std::vector<NodeId> discrete_start;  ///< in terms of the parameters
  std::vector<NodeId> settled;         ///< each mode and level, brought up to date
  NodeId crossed = Graph::zero;  ///< 1 if a discrete variable is outdated or an event is due
  std::vector<RootFunction> roots;
  std::vector<Jump> jumps;  ///< an event's includes its level; then the model's own

  std::size_t states() const { return rhs.size(); }
  bool has_algebraic() const { return differential < states(); }
  bool is_hybrid() const { return !discrete_start.empty(); }
  bool can_cross() const { return crossed != Graph::zero; }
};

struct LoweringOptions {
  std::size_t watched = 0;  ///< the last outputs are to be summarized, and not to be saved
  std::vector<int> nonnegative;  ///< states
  bool extends_radicals = false;
};

Equations lower(Definition model, const LoweringOptions& options = {});

/// Moves the terms outside stiff(...) from `rhs` to `rest`.
void separate_marked_terms(Equations& equations);

/// Whether `rhs` is A y + b, with A and b constant in time.
bool is_affine(const Equations& equations);

}  // namespace stiffsweep
