// Divides a system with many sensitivities into parts, which are solved side by side.
//
// One system fills only one SIMD lane or one thread of a GPU, however many sensitivities it has. So it is
// solved as several systems, its *parts*. Each has all the states, an equal share of the sensitivities, and
// steps of its own. The number of parts depends on the options alone, so a system's bits still do not depend
// on the sweep.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// This many doubles fill the widest SIMD register.
constexpr std::size_t most_parts = 8;

/// This further parameter tells a part its number.
constexpr const char* part_parameter = "(part)";

/// Returns the number of parts of each system. It is 1 for a system that stays whole.
std::size_t parts_of_system(const Options& options);

/// Returns the model, the sweep and the options of the parts. Call it before the columns of `whole` are
/// named.
Layout layout_of_parts(const Layout& whole);

/// Returns a chunk of the parts of all systems of `whole`, with room for their results.
Chunk divide(const Job& job, const Chunk& whole);

/// Puts the results of the parts together. The status, the states, the summaries and the events are those of
/// the part that fared worst, or else of the first.
void gather(const Job& job, Chunk parts, Chunk& whole);

}  // namespace stiffsweep
