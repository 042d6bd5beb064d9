// This file applies interval arithmetic (Moore 1966) to the graph. Given ranges for some inputs of a formula,
// it builds new formulas for a lower and an upper bound on that formula. The kernels evaluate those at run
// time.
#pragma once

#include <map>

#include "model/term.hpp"

namespace stiffsweep {

/// The formulas for a lower and an upper bound.
struct Interval {
  Term low, high;
  /// Whether a bound could be infinite, so that a product has to take care of 0 times infinity.
  bool may_be_infinite = false;

  static Interval between(Term a, Term b) { return {a.min(b), a.max(b)}; }
  bool is_point() const { return low.id == high.id; }
  Term width() const { return high - low; }
  Term magnitude() const { return high.max(-low); }
};

/// Returns bounds on each formula in `roots`, while the leaves in `ranges` vary within their intervals and
/// the other leaves keep their values.
///
/// The bounds are not rigorous in two ways. Rounding is not directed. And lgamma, digamma, atan2 and bessely
/// are bounded by their values at the ends of their arguments' intervals, as if they were monotone.
std::vector<Interval> enclose(Graph& graph, std::span<const NodeId> roots, std::map<NodeId, Interval> ranges);

}  // namespace stiffsweep
