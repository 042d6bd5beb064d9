// Divides a system with many sensitivities into parts, which are solved side by side.
//
// One system fills only one SIMD lane or one thread of a GPU, however many sensitivities it has. To use more
// of them, it is solved as several systems, its *parts*. Each part has all the states, an equal share of the
// sensitivities, and steps of its own. The number of parts depends only on the options, so the results of a
// system are still the same, to the bit, in any sweep.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// The most parts of a system. This many doubles fill the widest SIMD register.
constexpr std::size_t most_parts = 8;

/// The name of the extra parameter that tells a part its number.
constexpr const char* part_parameter = "(part)";

/// Returns the number of parts of each system. It is 1 for a system that stays whole.
std::size_t parts_of_system(const Options& options);

/// Returns a layout with the model, the sweep and the options of the parts. Call it before the columns of
/// `whole` are named.
Layout layout_of_parts(const Layout& whole);

/// Returns a chunk of the parts of all systems of `whole`, with room for their results.
Chunk divide(const Job& job, const Chunk& whole);

/// Puts the results of the parts together into `whole`. Each derivative comes from the part that computed it.
/// The status, the states, the summaries and the events come from the part that fared worst, or from the
/// first part if all fared alike.
void gather(const Job& job, Chunk parts, Chunk& whole);

}  // namespace stiffsweep
