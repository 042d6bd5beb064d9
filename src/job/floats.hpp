// Finds out whether a run has constants, tables or limits that are beyond the range or the resolution of
// floats. Such a run is made in doubles instead.
#pragma once

#include "schedule/schedule.hpp"

namespace stiffsweep {

/// Returns a phrase that says what a run with these options would lose in floats. The phrase is empty if
/// floats are good enough.
std::string what_floats_would_lose(Definition model, ScheduledInputs inputs, Options options);

}  // namespace stiffsweep
