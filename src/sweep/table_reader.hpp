// Reads the numbers and labels of a table, a block of rows at a time, on several threads.
#pragma once

#include "sweep/csv_reader.hpp"

namespace stiffsweep {

enum class ColumnRole {
  number,
  optional_number,  ///< an empty cell, or NA, is NaN
  remark,           ///< whatever is not a number is NaN
  number_or_label,  ///< it gives both: NaN and the text, or the number and an empty label
  label,
  unnamed,  ///< its cells must be empty
  ignored,
};

/// Consecutive rows. Until the decimal mark is decided, the numbers are kept in both readings.
struct TableBlock {
  std::size_t rows = 0;
  std::vector<double> with_point, with_comma;  ///< row by row
  std::string label_text;
  std::vector<std::size_t> label_ends;
};

/// Passes the blocks to `take` in order, on the calling thread, and returns the decimal mark. Errors name the
/// first cell that is wrong, as if one thread had read the file.
char read_blocks(CsvReader& reader, const std::vector<ColumnRole>& roles, std::optional<char> decimal,
                 std::size_t threads, const std::function<void(const TableBlock&)>& take);

}  // namespace stiffsweep
