// The progress of a run, in one line.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// The share that is done, the rate, the time left, and the failures so far.
std::string progress_line(const Summary& summary);
/// The same, behind a bar.
std::string progress_bar(const Summary& summary);

}  // namespace stiffsweep
