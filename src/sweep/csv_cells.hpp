// Splits a table's row into cells, and reads the numbers in them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace stiffsweep {

/// The cells of one row, trimmed and without their quotes. They stay valid as long as the row's text does,
/// and until the next split().
class Cells {
 public:
  /// Splits a row at the separator. If the separator is a blank, a run of blanks counts as one. Returns false
  /// if the text ends inside quotes.
  bool split(std::string_view text, char separator);

  /// Assigns the cells of a short row to columns by their position in the line. Call it after split() has
  /// split `text` at blanks. Each cell moves to the column of the word in `heading` whose left or right end
  /// it lines up with. Returns false if a cell lines up with no word.
  bool align(std::string_view text, std::string_view heading);

  std::size_t size() const { return cells_.size(); }
  /// Returns a cell, or an empty text if the row has no such cell.
  std::string_view operator[](std::size_t i) const { return i < size() ? cells_[i] : std::string_view(); }
  bool are_blank() const;

 private:
  bool split_quoted(std::string_view text, char separator);

  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

/// Reads a cell as a number with the decimal mark '.' or ','. Thousands may be grouped, so 1,234 is a number
/// with either mark: 1234 with the point, and 1.234 with the comma.
std::optional<double> read_number(std::string_view cell, char decimal);

/// Returns whether the cell is a number with either decimal mark.
inline bool is_number(std::string_view cell) { return read_number(cell, '.') || read_number(cell, ','); }

}  // namespace stiffsweep
