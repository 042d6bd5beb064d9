// The rows of the results that each subject has. Layout::rows_of() is defined here too.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Returns the first of the output times that does not lie before a subject's start.
std::size_t first_saved_row(const Options& options, std::size_t subject);

/// Returns the rows of a subject's systems, in a run that saves more than the end.
Layout::OwnRows rows_of_subject(const Layout& layout, std::size_t subject);

/// Fills the rows that the chunk's systems do not use with NaN.
void pad_rows(const Layout& layout, Chunk& chunk);

}  // namespace stiffsweep
