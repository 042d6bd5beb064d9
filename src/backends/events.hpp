// Reads the event log that a kernel wrote.
#pragma once

#include <span>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Appends the rows of a kernel::EventLog to `events`, sorted by system. `first` is the number in the sweep
/// of the log's system 0.
void append_events(std::span<const double> rows, std::size_t states, std::uint64_t first,
                   std::vector<EventRecord>& events);

}  // namespace stiffsweep
