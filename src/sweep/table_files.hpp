// Reads series, doses and data from CSV files.
#pragma once

#include "stiffsweep/tables.hpp"

namespace stiffsweep {

/// The dose in a table's row, whose empty cells are NaN. `row` counts from 0, and is for messages.
Dose dose_of_cells(Dose dose, double count, std::size_t row);

using NamedNumbers = std::vector<std::pair<std::string, std::vector<double>>>;

/// From the columns of a table beside its times: NAME and sigma:NAME, with NaN in their empty cells.
Data data_of_columns(std::vector<double> times, const NamedNumbers& columns);

}  // namespace stiffsweep
