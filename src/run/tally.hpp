// Counts the systems of a run by their status, for the report.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Returns a report that holds only the counts of the statuses and doubts in a chunk, with an example of each
/// status.
Summary tally(const Layout& layout, const Chunk& chunk);

/// Adds the counts of `part` to `total`. The example of each status is the system with the lowest number, so
/// it does not depend on the order in which the parts are added.
void add_counts(Summary& total, const Summary& part);

}  // namespace stiffsweep
