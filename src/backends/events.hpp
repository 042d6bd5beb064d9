// Reads the event log that a kernel wrote.
#pragma once

#include <span>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Appends the rows of a kernel::EventLog, whose systems count from `first`, in the order of the systems.
void append_events(std::span<const double> rows, std::size_t states, std::uint64_t first,
                   std::vector<EventRecord>& events);

}  // namespace stiffsweep
