// Bounds what time alone may still do to a system that is at rest.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// These formulas bound what may happen over the time that remains, while the states rest. They read that
/// time as the input that follows the states.
struct Future {
  struct Entry {
    std::size_t row, column;
    /// This is the lower bound of the entry if the second input after the states is 0, and else the upper
    /// one.
    NodeId bound;
  };

  /// These give how much each rate may change. A last one is 1 if a switch or an event may come.
  std::vector<NodeId> changes;
  /// These are the entries of one copy's Jacobian that read the time. A state that has sunk to nearly zero
  /// has a rate that hardly changes, even as it becomes unstable.
  std::vector<Entry> jacobian;
};

Future bound_future(Equations& equations);

}  // namespace stiffsweep
