// Reads the numbers and labels of a table, a block of rows at a time, on several threads.
#pragma once

#include "sweep/csv_reader.hpp"

namespace stiffsweep {

/// Says how the cells of a column are read.
enum class ColumnRole {
  number,
  optional_number,  ///< An empty cell, or one such as NA, gives NaN.
  remark,           ///< Any cell that is not a number gives NaN.
  number_or_label,  ///< A text gives NaN and a label. A number gives that number and an empty label.
  /// This is read like optional_number, but any other text gives NaN and an entry in TableBlock::words.
  number_or_word,
  label,
  unnamed,  ///< The cells must be empty.
  ignored,
};

/// Holds consecutive rows of a table. Until the decimal mark is decided, each number is kept twice: as read
/// with a decimal point, and as read with a decimal comma.
struct TableBlock {
  std::size_t rows = 0;
  std::vector<double> with_point, with_comma;  ///< The numbers, stored row by row.
  /// The labels of all rows are joined in `label_text`, and `label_ends` holds where each one ends.
  std::string label_text;
  std::vector<std::size_t> label_ends;

  struct Word {
    std::size_t cell;  ///< The index of the word's cell among the numbers of the block.
    std::string text;
  };
  std::vector<Word> words;
  std::vector<std::size_t> lines;  ///< Each row's line in the file.
};

/// Returns whether a cell marks a missing value, in any of the ways of spreadsheets, R, pandas, SAS or
/// NONMEM.
bool is_missing(std::string_view cell);

/// Reads all rows, and passes them to `take` block by block, in order and on the calling thread. Returns the
/// decimal mark. An error names the first cell that is wrong, as if one thread had read the file.
char read_blocks(CsvReader& reader, const std::vector<ColumnRole>& roles, std::optional<char> decimal,
                 std::size_t threads, const std::function<void(TableBlock&)>& take);

}  // namespace stiffsweep
