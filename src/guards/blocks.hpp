// Splits the states into the groups that drive each other.
#pragma once

#include "guards/guards.hpp"

namespace stiffsweep {

/// Whether a state is a constant or a clock: time by another name, which every method integrates exactly.
/// The copies of such a state are such too.
bool has_constant_rate(const Equations& equations, std::size_t state);

/// Returns the groups of nodes that can each reach each other, where node i points to those of rows[i]. Each
/// group is in ascending order.
std::vector<std::vector<int>> strong_components(const std::vector<std::vector<int>>& rows);

/// Sets Guards::blocks and Guards::sources.
void find_blocks(const Equations& equations, Guards& guards);

}  // namespace stiffsweep
