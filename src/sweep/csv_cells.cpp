// Splits a table's row into cells, and reads the numbers in them.
#include "sweep/csv_cells.hpp"

#include <algorithm>

#include "support/decoder.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

/// Parses a number whose thousands may be separated by `grouping`, a blank or an apostrophe. Returns nothing
/// unless each such mark stands before a group of three digits, and before the `decimal` mark.
[[gnu::noinline]] std::optional<double> read_with(std::string text, char decimal, char grouping) {
  const std::string marks = {grouping, ' ', '\''};
  if (const std::size_t first = text.find_first_of(marks); first != text.npos) {
    const std::size_t start = text.find_first_not_of("+-");
    if (first == start || first - start > 3 || text[start] == '0' ||
        text.find_first_not_of("0123456789", start) != first)
      return std::nullopt;
    for (std::size_t at = first; at < text.size() && marks.find(text[at]) != marks.npos; at += 3) {
      text.erase(at, 1);
      if (std::min(text.find_first_not_of("0123456789", at), text.size()) != at + 3) return std::nullopt;
    }
    if (text.find_first_of(marks + "eEdD") != text.npos) return std::nullopt;
  }
  return parse_number(text, decimal);
}

}  // namespace

bool Cells::split(std::string_view text, char separator) {
  cells_.clear();
  if (separator == ' ') text = trim(text);
  if (text.find('"') != text.npos) return split_quoted(text, separator);
  for (std::size_t first = 0; first <= text.size();) {
    // Cells are short, and a call of memchr() for each would take longer than this loop.
    std::size_t end = first;
    while (end < text.size() && text[end] != separator) ++end;
    if (separator != ' ' || end > first || text.empty())
      cells_.push_back(trim(text.substr(first, end - first)));
    first = end + 1;
  }
  return true;
}

bool Cells::split_quoted(std::string_view text, char separator) {
  unquoted_.resize(text.size());
  char *start = unquoted_.data(), *end = start;  // These bound the current cell.
  const auto cell = [&] { return trim({start, static_cast<std::size_t>(end - start)}); };
  bool in_quotes = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (in_quotes) {
      if (c == '"' && i + 1 < text.size() && text[i + 1] == '"')
        *end++ = text[++i];
      else if (c == '"')
        in_quotes = false;
      else
        *end++ = c;
    } else if (c == separator) {
      if (separator != ' ' || text[i - 1] != ' ') cells_.push_back(cell());
      start = end;
    } else if (c == '"' && cell().empty()) {
      in_quotes = true;
    } else {
      *end++ = c;
    }
  }
  cells_.push_back(cell());
  return !in_quotes;
}

bool Cells::align(std::string_view text, std::string_view heading) {
  if (text.find('"') != text.npos || heading.find('"') != heading.npos) return false;
  Cells names;
  names.split(heading, ' ');
  std::vector<std::string_view> placed;
  for (const std::string_view cell : cells_) {
    const auto is_above = [&](std::string_view name) {
      const std::ptrdiff_t shift = (name.data() - heading.data()) - (cell.data() - text.data());
      return shift == 0 || shift == std::ssize(cell) - std::ssize(name);
    };
    while (placed.size() < names.size() && !is_above(names[placed.size()])) placed.emplace_back();
    if (placed.size() == names.size()) return false;
    placed.push_back(cell);
  }
  cells_ = std::move(placed);
  return true;
}

bool Cells::are_blank() const {
  return std::ranges::all_of(cells_, [](std::string_view cell) {
    const bool starts_in_ascii = !cell.empty() && (cell[0] & 0x80) == 0;
    return !starts_in_ascii && trim(plain_punctuation(std::string(cell))).empty();
  });
}

std::optional<double> read_number(std::string_view cell, char decimal) {
  // Nearly every cell is a plain number, which takes no allocation.
  if (const std::optional<double> value = parse_number(cell, decimal)) return value;
  return read_with(std::string(trim(plain_punctuation(std::string(cell)))), decimal,
                   decimal == '.' ? ',' : '.');
}

}  // namespace stiffsweep
