// Picks a few systems that are spread evenly over a sweep.
#pragma once

#include "stiffsweep/sweep.hpp"

namespace stiffsweep {

/// Returns up to `count` indices below `systems`, in ascending order. They include the first index and, if
/// `count` exceeds 1, the last. The range is cut into `count` equal parts, and each gives one index. The
/// offset within a part keeps changing, so that the sample does not fall in step with an axis of the grid.
std::vector<std::uint64_t> spread_systems(std::uint64_t systems, std::uint64_t count);

/// Returns a sweep that holds only the given systems.
Sweep select_systems(const Sweep& sweep, const std::vector<std::uint64_t>& systems);

}  // namespace stiffsweep
