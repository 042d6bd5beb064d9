// Reads series and doses from CSV files.
#pragma once

#include "stiffsweep/tables.hpp"

namespace stiffsweep {

/// The dose in a table's row, whose empty cells are NaN. `row` counts from 0, and is for messages.
Dose dose_of_cells(Dose dose, double count, std::size_t row);

}  // namespace stiffsweep
