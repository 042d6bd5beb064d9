// Matches equations with unknowns, so that each equation gets an unknown of its own.
#pragma once

#include <vector>

namespace stiffsweep {

/// Returns the equation of each unknown, or -1 if it has none. As many equations as possible are matched.
/// `choices` lists the unknowns that each equation could have, with the likeliest first.
std::vector<int> match(const std::vector<std::vector<int>>& choices, std::size_t unknowns);

}  // namespace stiffsweep
