// Formats the progress of a run as one line of text.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Returns a line with the percentage that is done, the rate, the time left, and the number of failures so
/// far.
std::string progress_line(const Summary& summary);
/// Returns the text of progress_line() with a bar in front of it.
std::string progress_bar(const Summary& summary);

}  // namespace stiffsweep
