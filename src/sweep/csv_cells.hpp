// The cells of a table's row, and the numbers in them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace stiffsweep {

/// Trimmed, and without their quotes. They last as long as the row's text, and until the next split().
class Cells {
 public:
  /// Returns false if the text ends inside quotes. Runs of blanks are one separator.
  bool split(std::string_view text, char separator);

  /// For cells that split() has taken from `text` at blanks, this moves each to the column of the word of
  /// `heading` that it is aligned with, on the left or the right. Returns false if one is aligned with none.
  bool align(std::string_view text, std::string_view heading);

  std::size_t size() const { return cells_.size(); }
  /// Empty beyond the last.
  std::string_view operator[](std::size_t i) const { return i < size() ? cells_[i] : std::string_view(); }
  bool are_blank() const;

 private:
  bool split_quoted(std::string_view text, char separator);

  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

/// What a cell means with the decimal mark '.' or ','. Thousands may be grouped, so 1,234 has both readings.
std::optional<double> read_number(std::string_view cell, char decimal);

}  // namespace stiffsweep
