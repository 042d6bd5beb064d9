// An even sample of a sweep.
#pragma once

#include "stiffsweep/sweep.hpp"

namespace stiffsweep {

/// Ascending, with the first and the last. One from each of `count` equal strata, at an offset that keeps
/// changing, so that the sample does not fall in step with an axis.
std::vector<std::uint64_t> spread_systems(std::uint64_t systems, std::uint64_t count);

/// The given systems of a sweep, as a sweep.
Sweep select_systems(const Sweep& sweep, const std::vector<std::uint64_t>& systems);

}  // namespace stiffsweep
