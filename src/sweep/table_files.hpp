// Builds doses and measurements from the cells of a table, whether those come from a CSV file or from memory.
#pragma once

#include <functional>

#include "stiffsweep/tables.hpp"

namespace stiffsweep {

/// A table of doses, whose cells are asked for by their row and column.
struct DoseCells {
  /// The first four columns match those of Dose::Cell.
  enum Column { time, duration, every, rate, state, amount, count };

  std::size_t rows;
  std::function<double(std::size_t, Column)> number;  ///< Returns a cell's number, or NaN if it holds none.
  /// Returns a cell's name or formula, or an empty string if it holds neither.
  std::function<std::string(std::size_t, Column)> text;
};

/// Returns the doses of a table. Throws an InputError that names the first row with a wrong count or, if all
/// counts are right, the first row with a wrong dose.
Doses doses_of_cells(const DoseCells& cells);

using NamedNumbers = std::vector<std::pair<std::string, std::vector<double>>>;

/// Returns the measurements of a table, given its times and its other columns. Those are named NAME or
/// sigma:NAME, and hold NaN in their empty cells.
Data data_of_columns(std::vector<double> times, const NamedNumbers& columns);

}  // namespace stiffsweep
