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
  std::size_t line = 0;  ///< from 1; the lines above it are a title
  std::string text;      ///< It is that line, to which the rows may be aligned.
  /// No row near the top has fewer cells. A last row that has, and that lacks its line break, counts as cut
  /// off.
  std::size_t fewest_cells = 0;

  std::string place() const { return file + ":" + std::to_string(line); }
};

class CsvReader {
 public:
  using IsKnown = std::function<bool(const std::string&)>;

  /// Finds the header and the separator: the line and separator that give the most known names.
  CsvReader(std::istream& input, const std::string& name, const IsKnown& is_known);

  const CsvHeader& header() const { return header_; }
  /// The next lines below the header. Empty at the end.
  std::string next_block();

 private:
  void find_header(const std::vector<std::string>& lines, const IsKnown& is_known);

  BlockReader blocks_;
  CsvHeader header_;
  std::string ahead_;
};

/// The rows of one block that hold anything. Blocks can be read side by side.
class CsvRows {
 public:
  /// `is_last` says that no text follows.
  CsvRows(const CsvHeader& header, std::string_view text, std::size_t lines_before, bool is_last);

  /// False at the end.
  bool next();
  const Cells& cells() const { return cells_; }
  /// "file:line", for the current row.
  std::string place() const;
  std::size_t line() const { return row_line_; }

  /// At the end: the lines of the file that are done with, and a row whose quotes the next block must close.
  std::size_t lines_done() const { return lines_done_; }
  std::string_view open_row() const { return open_row_; }

 private:
  void mend_short_row(std::string_view row, bool is_ended);

  const CsvHeader& header_;
  std::string_view rest_, open_row_;
  bool is_last_;
  LineCutter lines_;
  std::size_t lines_done_, row_line_ = 0;
  std::string joined_;  // a row of several lines
  Cells cells_;
};

}  // namespace stiffsweep
