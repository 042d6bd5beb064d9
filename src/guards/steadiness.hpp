// This file bounds how much the right-hand side may still change through its dependence on time, while the
// states stay where they are. --until-steady needs that, so that it does not stop a system which a later
// pulse, switch or event would disturb.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// Formulas that bound what may happen in the time that remains, with the states held fixed. They read that
/// time as an extra input, which follows the states.
struct Future {
  struct Entry {
    std::size_t row, column;
    /// This formula is the entry's lower bound if the second extra input is 0, and otherwise its upper bound.
    NodeId bound;
  };

  /// For each state, a formula for how much its rate may change. One more formula follows them, which is 1 if
  /// a switch or an event may still come.
  std::vector<NodeId> changes;
  /// The bounds on those entries of one copy's Jacobian that depend on time. `changes` alone is not enough,
  /// since the rate of a state near zero hardly changes even as that state becomes unstable.
  std::vector<Entry> jacobian;
};

Future bound_future(Equations& equations);

}  // namespace stiffsweep
