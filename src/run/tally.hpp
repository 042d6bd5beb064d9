// Counts systems by their status.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// A summary with nothing but the statuses and doubts of the chunk's systems.
Summary tally(const Layout& layout, const Chunk& chunk);

/// Adds the counts of some other systems. In whatever order the parts come, the example is the first system.
void add_counts(Summary& total, const Summary& part);

}  // namespace stiffsweep
