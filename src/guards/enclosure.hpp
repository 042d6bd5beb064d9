// Interval arithmetic on the graph: formulas for the bounds of other formulas (Moore 1966).
#pragma once

#include <map>

#include "model/term.hpp"

namespace stiffsweep {

struct Interval {
  Term low, high;
  bool may_be_infinite = false;

  static Interval between(Term a, Term b) { return {a.min(b), a.max(b)}; }
  bool is_point() const { return low.id == high.id; }
  Term width() const { return high - low; }
  Term magnitude() const { return high.max(-low); }
};

/// Bounds on each of `roots`, while the leaves in `ranges` vary and the others keep their values.
///
/// Rounding is not directed. The bounds of lgamma, atan2 and bessely are those at the ends of their
/// arguments.
std::vector<Interval> enclose(Graph& graph, std::span<const NodeId> roots, std::map<NodeId, Interval> ranges);

}  // namespace stiffsweep
