// Lets the run treat plain and parallel writers alike.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Returns the abilities of a ParallelWriter, or none for a plain Writer.
ParallelWriter::Abilities abilities_of(const Writer& writer);
/// Calls ParallelWriter::prepare() if the writer has that ability. For any other writer, it returns a
/// function that calls write().
ParallelWriter::Finish prepare_for(Writer& writer, const Chunk& chunk);

}  // namespace stiffsweep
