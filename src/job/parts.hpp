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
constexpr std::size_t parts_of_system = 8;

/// This further parameter tells a part its number.
constexpr const char* part_parameter = "(part)";

/// Each part repeats the work on the states, which costs about as much as six sensitivities.
inline bool is_worth_dividing(const Options& options) {
  return options.sensitivity.size() >= 12 * parts_of_system;
}

/// Returns the model, the sweep and the options of the parts. Call it before the columns of `whole` are
/// named.
Layout layout_of_parts(const Layout& whole);

/// Returns a chunk of the parts of all systems of `whole`, with room for their results.
Chunk divide(const Job& job, const Chunk& whole);

/// Puts the results of the parts together. The status, the states, the summaries and the events are those of
/// the part that fared worst, or else of the first.
void gather(const Job& job, Chunk parts, Chunk& whole);

}  // namespace stiffsweep
