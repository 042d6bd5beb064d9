// Reads the numbers and labels of a table, a block of rows at a time, on several threads.
#pragma once

#include "sweep/csv_reader.hpp"

namespace stiffsweep {

enum class ColumnRole {
  number,
  optional_number,  ///< an empty cell, or NA, is NaN
  remark,           ///< whatever is not a number is NaN
  number_or_label,  ///< it gives both: NaN and the text, or the number and an empty label
  number_or_word,  ///< It is an optional number. Any other text gives NaN, and an entry of TableBlock::words.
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

  struct Word {
    std::size_t cell;  ///< It counts among the numbers of the block.
    std::string text;
  };
  std::vector<Word> words;
  std::vector<std::size_t> lines;  ///< Each row has this line of the file.
};

/// Whether a cell says that it has no value, as spreadsheets, R, pandas, SAS or NONMEM write that.
bool is_missing(std::string_view cell);

/// Passes the blocks to `take` in order, on the calling thread, and returns the decimal mark. Errors name the
/// first cell that is wrong, as if one thread had read the file.
char read_blocks(CsvReader& reader, const std::vector<ColumnRole>& roles, std::optional<char> decimal,
                 std::size_t threads, const std::function<void(TableBlock&)>& take);

}  // namespace stiffsweep
