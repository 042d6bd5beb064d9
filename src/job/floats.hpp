// Finds the tables and limits that are beyond the range or the resolution of floats.
#pragma once

#include "schedule/schedule.hpp"

namespace stiffsweep {

/// Returns, in words, what a run with these options would lose in floats. It is empty if they will do.
std::string what_floats_would_lose(Definition model, ScheduledInputs inputs, Options options);

}  // namespace stiffsweep
