// Reads series, doses and data from CSV files.
#pragma once

#include <functional>

#include "stiffsweep/tables.hpp"

namespace stiffsweep {

/// A table of doses, whose cells are asked for by their row and column.
struct DoseCells {
  /// The first four are those of Dose::Cell.
  enum Column { time, duration, every, rate, state, amount, count };

  std::size_t rows;
  std::function<double(std::size_t, Column)> number;  ///< It gives NaN for a cell without a number.
  std::function<std::string(std::size_t, Column)>
      text;  ///< It is empty for a cell without a name or formula.
};

/// Throws an InputError that names the first row whose count, or else whose dose, is wrong.
Doses doses_of_cells(const DoseCells& cells);

using NamedNumbers = std::vector<std::pair<std::string, std::vector<double>>>;

/// From the columns of a table beside its times: NAME and sigma:NAME, with NaN in their empty cells.
Data data_of_columns(std::vector<double> times, const NamedNumbers& columns);

}  // namespace stiffsweep
