// Writes the cells of a CSV file.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "stiffsweep/results.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace stiffsweep {

/// Returns a text as a CSV cell, in quotes where it needs them. A text that a spreadsheet would run as a
/// formula gets an apostrophe in front.
inline std::string csv_text(std::string_view text) {
  const std::string_view start = trim(text).substr(0, 1);
  std::string cell = !start.empty() && start.find_first_of("=+-@") == 0 ? "'" : "";
  for (const char c : text) cell.append(c == '"' ? 2 : 1, c);
  return cell.find_first_of(",;\t\"\r\n") == cell.npos ? cell : '"' + cell + '"';
}

constexpr std::size_t longest_number = 32;

/// Prints the shortest digits that read back as the same double, and returns their end.
inline char* print_number(char* out, double value) {
  const double size = std::abs(value);
  const bool plain = size == 0 || (size >= 1e-4 && size < 1e16);
  return std::to_chars(out, out + longest_number, std::isnan(value) ? size : value,
                       plain ? std::chars_format::fixed : std::chars_format::scientific)
      .ptr;
}

/// Keeps the printed form of a number, with its comma, for a number that appears in many rows.
class PrintedNumber {
 public:
  explicit PrintedNumber(double value) : length_(print_number(digits_.data(), value) - digits_.data()) {
    digits_[length_++] = ',';
  }
  std::string_view cell() const { return {digits_.data(), length_}; }

 private:
  std::array<char, longest_number> digits_{};
  std::size_t length_;
};

/// Steps through a swept column from system to system. Each of the column's values is printed only once for
/// the chunk.
class ColumnCursor {
 public:
  ColumnCursor(const Column<double>& column)
      : printed_(column.values.begin(), column.values.end()),
        repeat_(column.repeat),
        left_(repeat_ - column.offset),
        at_(column.position(0)) {}

  std::string_view cell() const { return printed_[at_].cell(); }
  void advance() {
    if (--left_ > 0) return;
    left_ = repeat_;
    if (++at_ == printed_.size()) at_ = 0;
  }

 private:
  std::vector<PrintedNumber> printed_;
  std::uint64_t repeat_, left_;
  std::size_t at_;
};

/// Collects the text of some rows. Each cell is followed by a comma, and the last comma of a row becomes its
/// line end.
class CsvText {
 public:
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

  std::string_view all() const { return {buffer_.data(), used_}; }
  void clear() { used_ = 0; }

 private:
  char* room(std::size_t bytes) {
    if (used_ + bytes > buffer_.size()) buffer_.resize(used_ + used_ / 2 + bytes);
    return buffer_.data() + used_;
  }

  void close_cell(char* end) {
    *end = ',';
    used_ = end + 1 - buffer_.data();
  }

  std::vector<char> buffer_;
  std::size_t used_ = 0;
};

/// A CSV file for which several threads may print rows at once, each into a text of its own.
class CsvFile {
 public:
  explicit CsvFile(const std::string& path) : file_(path) {}

  /// The header is written only with the first rows, so that a run which is refused prints nothing.
  CsvText header;

  /// Calls print(text), and returns a function that appends the printed rows to the file. `print` may stop
  /// early to bound the memory, and says so by returning false. The returned function then calls `print`
  /// again until all rows are written.
  template <class Print>
  std::function<void()> prepare(Print print) {
    const std::shared_ptr<CsvText> text = take_spare();
    const bool is_whole = print(*text);
    return [this, text, is_whole, print]() mutable {
      append(header);
      append(*text);
      for (bool done = is_whole; !done; append(*text)) done = print(*text);
      const std::lock_guard lock(mutex_);
      spare_.push_back(text);
    };
  }

  void commit() {
    append(header);
    file_.commit();
  }

 private:
  /// Returns an empty text, and reuses an earlier one if it can. Fresh memory would cost a page fault for
  /// every few dozen rows.
  std::shared_ptr<CsvText> take_spare() {
    const std::lock_guard lock(mutex_);
    if (spare_.empty()) return std::make_shared<CsvText>();
    std::shared_ptr<CsvText> text = std::move(spare_.back());
    spare_.pop_back();
    return text;
  }

  void append(CsvText& text) {
    file_.write(text.all());
    text.clear();
  }

  AtomicFile file_;
  std::mutex mutex_;
  std::vector<std::shared_ptr<CsvText>> spare_;
};

}  // namespace stiffsweep
