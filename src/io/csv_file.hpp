// Writes the cells of a CSV file.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <vector>

#include "support/files.hpp"
#include "support/text.hpp"

namespace stiffsweep {

/// Quoted where needed. What a spreadsheet would run as a formula gets an apostrophe in front.
inline std::string csv_text(std::string_view text) {
  const std::string_view start = trim(text).substr(0, 1);
  std::string cell = !start.empty() && start.find_first_of("=+-@") == 0 ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell.find_first_of(",;\t\"\r\n") == cell.npos ? cell : '"' + cell + '"';
}

constexpr std::size_t longest_number = 32;

/// The shortest digits that read back as the same double. Returns their end.
inline char* print_number(char* out, double value) {
  const double size = std::abs(value);
  const bool plain = size == 0 || (size >= 1e-4 && size < 1e16);
  return std::to_chars(out, out + longest_number, std::isnan(value) ? size : value,
                       plain ? std::chars_format::fixed : std::chars_format::scientific)
      .ptr;
}

/// Each cell is followed by a comma, and the last comma of a row becomes its line end.
class CsvFile {
 public:
  explicit CsvFile(const std::string& path) : file_(path), buffer_(1 << 18) {}

  void raw(std::string_view cells) {
    used_ = std::ranges::copy(cells, room(cells.size())).out - buffer_.data();
  }
  void text(std::string_view cell) { raw(csv_text(cell) + ','); }
  void number(double value) { close_cell(print_number(room(longest_number), value)); }
  void integer(std::uint64_t value) {
    char* start = room(longest_number);
    close_cell(std::to_chars(start, start + longest_number, value).ptr);
  }
  void end_row() { buffer_[used_ - 1] = '\n'; }

  void flush() {
    file_.write({buffer_.data(), used_});
    used_ = 0;
  }

  void commit() {
    flush();
    file_.commit();
  }

 private:
  char* room(std::size_t bytes) {
    if (used_ + bytes > buffer_.size()) {
      flush();
      buffer_.resize(std::max(buffer_.size(), bytes));
    }
    return buffer_.data() + used_;
  }

  void close_cell(char* end) {
    *end = ',';
    used_ = end + 1 - buffer_.data();
  }

  AtomicFile file_;
  std::vector<char> buffer_;
  std::size_t used_ = 0;
};

}  // namespace stiffsweep
