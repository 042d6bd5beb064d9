// Reads the header and rows of a table as a spreadsheet or a person saved it.
#include "sweep/csv_reader.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

constexpr std::size_t longest_row = 1 << 20;
constexpr std::size_t longest_title = 100;  // lines

/// Returns false if the text ends inside quotes. Runs of blanks are one separator.
bool split_cells(std::string_view text, char separator, std::vector<std::string>& cells) {
  cells.assign(1, "");
  if (separator == ' ') text = trim(text);
  bool in_quotes = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (in_quotes) {
      if (c == '"' && i + 1 < text.size() && text[i + 1] == '"')
        cells.back() += text[++i];
      else if (c == '"')
        in_quotes = false;
      else
        cells.back() += c;
    } else if (c == separator) {
      if (separator != ' ' || text[i - 1] != ' ') cells.emplace_back();
    } else if (c == '"' && trim(cells.back()).empty()) {
      in_quotes = true;
    } else {
      cells.back() += c;
    }
  }
  for (std::string& cell : cells) {
    if (const std::string_view kept = trim(cell); kept.size() != cell.size()) cell = std::string(kept);
  }
  return !in_quotes;
}

bool is_blank(const std::string& cell) { return trim(plain_punctuation(cell)).empty(); }

bool is_number(const std::string& cell) {
  const auto reading = read_cell(cell);
  return reading.with_point || reading.with_comma;
}

std::vector<std::string> header_cells(std::string_view line, char separator) {
  if (line.starts_with('#')) line.remove_prefix(1);  // as numpy.savetxt writes it
  std::vector<std::string> cells;
  split_cells(line, separator, cells);
  for (std::string& cell : cells) cell = std::string(trim(plain_punctuation(cell)));
  return cells;
}

/// The number, if `grouping` stands only between groups of three digits before the `decimal` mark.
std::optional<double> read_with(std::string text, char decimal, char grouping) {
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
  std::ranges::replace(text, decimal, '.');
  return parse_number(text);
}

}  // namespace

Readings read_cell(const std::string& cell) {
  const std::string text(trim(plain_punctuation(cell)));
  return {read_with(text, '.', ','), read_with(text, ',', '.')};
}

CsvReader::CsvReader(std::istream& input, std::string name, const IsKnown& is_known)
    : decoder_(input, name, longest_row), name_(std::move(name)) {
  for (std::string line; ahead_.size() < longest_title && decoder_.next(line);) ahead_.push_back(line);
  find_header(is_known);
}

void CsvReader::find_header(const IsKnown& is_known) {
  std::string separators = ",;\t| ";
  struct Score {
    std::ptrdiff_t known, cells;
    auto operator<=>(const Score&) const = default;
  };
  std::optional<Score> best;
  for (std::size_t i = 0; i < ahead_.size(); ++i) {
    std::string_view line = ahead_[i];
    if (line.starts_with('"') && line.size() == 7) line = line.substr(1, 5);
    if (line.size() == 5 && lower_case(line).starts_with("sep=")) {  // Excel's hint
      separators = line.substr(4);
      continue;
    }
    bool numeric = false;
    for (const char separator : separators) {
      if (separator == ' ' && ahead_[i].find_first_of(",;\t|") != std::string::npos) continue;
      const std::vector<std::string> cells = header_cells(ahead_[i], separator);
      const auto filled = std::ranges::count_if(cells, [](const std::string& cell) { return !cell.empty(); });
      const auto known = std::ranges::count_if(cells, is_known);
      const auto numbers = std::ranges::count_if(cells, is_number);
      numeric = numeric || (numbers > 0 && 2 * numbers >= filled);
      if (filled == 0 || numbers > 0 || (separator == ' ' && 2 * known <= filled)) continue;
      // The line nearest to the data wins a tie; on one line, the earlier separator does.
      const Score score{known, filled};
      if (best && (score < *best || (score == *best && row_line_ == i + 1))) continue;
      best = score;
      header_ = cells;
      separator_ = separator;
      row_line_ = i + 1;
    }
    if (numeric && best && best->known > 0 && row_line_ != i + 1) break;
  }
  if (!best) throw InputError(name_ + ": there is no header; the first row must name parameters or states");
  // A row of numbers above the header would be lost as a title.
  for (std::size_t i = 0; i + 1 < row_line_; ++i) {
    const std::vector<std::string> cells = header_cells(ahead_[i], separator_);
    if (cells.size() == header_.size() && std::ranges::all_of(cells, is_number)) {
      throw InputError(
          fmt::format("{}:{}: numbers stand above the header; the first row must name parameters or states",
                      name_, i + 1));
    }
  }
  line_number_ = row_line_;
  ahead_.erase(ahead_.begin(), ahead_.begin() + static_cast<std::ptrdiff_t>(row_line_));
  // With one column, a comma can only be a decimal mark.
  if (header_.size() == 1) separator_ = ';';
}

bool CsvReader::next_line(std::string& line) {
  ++line_number_;
  if (ahead_.empty()) return decoder_.next(line);
  line = std::move(ahead_.front());
  ahead_.pop_front();
  return true;
}

bool CsvReader::next(std::vector<std::string>& cells) {
  for (std::string row; next_line(row);) {
    row_line_ = line_number_;
    std::size_t lines = 1;
    for (std::string more; !split_cells(row, separator_, cells); row += '\n' + more) {
      if (row.size() > longest_row || ++lines > longest_title || !next_line(more))
        throw InputError(place() + ": a quote is never closed");
    }
    const bool comment = trim(row).starts_with('#') && cells.size() != header_.size();
    if (!comment && !std::ranges::all_of(cells, is_blank)) return true;
  }
  return false;
}

std::string CsvReader::place() const { return fmt::format("{}:{}", name_, row_line_); }

}  // namespace stiffsweep
