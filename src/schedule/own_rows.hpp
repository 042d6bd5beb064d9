// Works out which rows of the results each subject has. Layout::rows_of() is implemented in own_rows.cpp too.
#pragma once

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// Returns the index of the first output time that does not lie before a subject's start.
std::size_t first_saved_row(const Options& options, std::size_t subject);

/// Returns the rows that the systems of a subject have. The run must not be end-only.
Layout::OwnRows rows_of_subject(const Layout& layout, std::size_t subject);

/// Fills the rows that the chunk's systems do not use with NaN.
void pad_rows(const Layout& layout, Chunk& chunk);

}  // namespace stiffsweep
