// Finds the header and the rows of a table as a spreadsheet or a person saved it.
#pragma once

#include <functional>

#include "support/decoder.hpp"
#include "sweep/csv_cells.hpp"

namespace stiffsweep {

struct CsvHeader {
  std::string file;
  std::vector<std::string> names;
  char separator = ',';
  std::size_t line = 0;  ///< The header's line number, from 1. The lines above it are a title.
  std::string text;      ///< The text of the header's line, with which the rows may be aligned.
  /// The smallest number of cells in a row near the top of the file. The file counts as cut off if its last
  /// row has fewer cells and also lacks a line break.
  std::size_t fewest_cells = 0;

  std::string place() const { return file + ":" + std::to_string(line); }
};

class CsvReader {
 public:
  using IsKnown = std::function<bool(const std::string&)>;

  /// Finds the header and the separator. It tries each line near the top with each separator, and takes the
  /// pair that gives the most names for which `is_known` is true.
  CsvReader(std::istream& input, const std::string& name, const IsKnown& is_known);

  const CsvHeader& header() const { return header_; }
  /// Returns the next block of lines below the header, or an empty string at the end of the file.
  std::string next_block();

 private:
  void find_header(const std::vector<std::string>& lines, const IsKnown& is_known);

  BlockReader blocks_;
  CsvHeader header_;
  std::string ahead_;
};

/// Iterates over the rows of one block, and skips blank lines and comments. Different blocks can be read in
/// parallel.
class CsvRows {
 public:
  /// `is_last` says that no text follows.
  CsvRows(const CsvHeader& header, std::string_view text, std::size_t lines_before, bool is_last);

  /// Moves to the next row. Returns false at the end of the block.
  bool next();
  const Cells& cells() const { return cells_; }
  /// Returns "file:line" for the current row.
  std::string place() const;
  std::size_t line() const { return row_line_; }

  /// Once next() has returned false, these two tell where the next block takes over. They return the number
  /// of the file's lines that are finished, and the text of a row whose quotes are still open.
  std::size_t lines_done() const { return lines_done_; }
  std::string_view open_row() const { return open_row_; }

 private:
  void complete_short_row(std::string_view row, bool is_ended);

  const CsvHeader& header_;
  std::string_view rest_, open_row_;
  bool is_last_;
  LineCutter lines_;
  std::size_t lines_done_, row_line_ = 0;
  std::string joined_;  // This holds a row whose quoted cells span several lines.
  Cells cells_;
};

}  // namespace stiffsweep
