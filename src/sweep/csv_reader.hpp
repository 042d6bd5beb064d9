// Reads the header and rows of a table as a spreadsheet or a person saved it.
#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <vector>

#include "support/decoder.hpp"

namespace stiffsweep {

class CsvReader {
 public:
  using IsKnown = std::function<bool(const std::string&)>;

  /// Finds the header and the separator: the line and separator that give the most known names.
  /// Lines above the header are a title.
  CsvReader(std::istream& input, std::string name, const IsKnown& is_known);

  const std::vector<std::string>& header() const { return header_; }
  char separator() const { return separator_; }
  /// The next row that holds anything. False at the end.
  bool next(std::vector<std::string>& cells);
  /// "file:line", for the row last read.
  std::string place() const;

 private:
  void find_header(const IsKnown& is_known);
  bool next_line(std::string& line);

  LineDecoder decoder_;
  std::string name_;
  std::deque<std::string> ahead_;
  std::vector<std::string> header_;
  char separator_ = ',';
  std::size_t line_number_ = 0;
  std::size_t row_line_ = 0;
};

/// What a cell means with each decimal mark. Thousands may be grouped, so 1,234 has both readings.
struct Readings {
  std::optional<double> with_point, with_comma;
};

Readings read_cell(const std::string& cell);

}  // namespace stiffsweep
