// Gives each equation an unknown of its own.
#pragma once

#include <vector>

namespace stiffsweep {

/// `choices` are the unknowns that each equation could have, the likeliest first. Returns the equation of
/// each unknown, or -1, with as many matched as can be.
std::vector<int> match(const std::vector<std::vector<int>>& choices, std::size_t unknowns);

}  // namespace stiffsweep
