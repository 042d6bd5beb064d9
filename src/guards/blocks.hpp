// This file splits the states into *blocks*, which are the groups of states that all influence each other.
//
// In a suitable order of the blocks, the Jacobian is block triangular, so its eigenvalues are those of its
// diagonal blocks. The guard against hidden growth can therefore test each block on its own.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Returns whether a state changes at a constant rate, which may be 0. The guards call such a state a
/// *clock*, and treat it like the time, since every method integrates it exactly. Its sensitivities count as
/// clocks too.
bool has_constant_rate(const Equations& equations, std::size_t state);

/// Returns the strongly connected components of the graph in which node i points to the nodes in rows[i].
/// Each component lists its nodes in ascending order.
std::vector<std::vector<int>> strong_components(const std::vector<std::vector<int>>& rows);

/// Sets Guards::blocks, Guards::sources and Guards::source_is_unfed.
void find_blocks(const Equations& equations, Guards& guards);

}  // namespace stiffsweep
