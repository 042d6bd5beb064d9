// Treats plain and parallel writers alike, and several as one.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// None, for a plain Writer.
ParallelWriter::Abilities abilities_of(const Writer& writer);
/// ParallelWriter::prepare(), for any writer.
ParallelWriter::Finish prepare_for(Writer& writer, const Chunk& chunk);

}  // namespace stiffsweep
