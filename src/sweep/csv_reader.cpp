// Finds the header and the rows of a table as a spreadsheet or a person saved it.
#include "sweep/csv_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <utility>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

constexpr std::size_t longest_row = 1 << 20;
constexpr std::size_t longest_title = 100, most_lines_in_row = 100;

std::vector<std::string> header_cells(std::string_view line, char separator) {
  if (line.starts_with('#')) line.remove_prefix(1);  // numpy.savetxt starts its header with this.
  Cells cells;
  cells.split(line, separator);
  std::vector<std::string> names;
  for (std::size_t i = 0; i < cells.size(); ++i)
    names.emplace_back(trim(plain_punctuation(std::string(cells[i]))));
  return names;
}

std::vector<std::string>::const_iterator first_filled(const std::vector<std::string>& lines,
                                                      std::size_t from) {
  return std::find_if(lines.begin() + static_cast<std::ptrdiff_t>(from), lines.end(),
                      [](const std::string& line) { return !trim(line).empty(); });
}

/// Returns whether the first filled line below line i starts with a number, when it is split at blanks.
bool has_numbers_below(const std::vector<std::string>& lines, std::size_t i) {
  const auto row = first_filled(lines, i + 1);
  return row != lines.end() && is_number(header_cells(*row, ' ')[0]);
}

/// Returns the smallest number of cells in any of these rows, but no more than the number of columns up to
/// the last named one.
std::size_t fewest_cells_of(const CsvHeader& header, std::span<const std::string> rows) {
  std::size_t fewest = header.names.size();
  while (header.names[fewest - 1].empty()) --fewest;
  Cells cells;
  for (const std::string& row : rows) {
    if (cells.split(row, header.separator) && !cells.are_blank() && !trim(row).starts_with('#'))
      fewest = std::min(fewest, cells.size());
  }
  return fewest;
}

}  // namespace

CsvReader::CsvReader(std::istream& input, const std::string& name, const IsKnown& is_known)
    : blocks_(input, name, longest_row), header_{.file = name} {
  LineCutter cutter(name, longest_row);
  std::vector<std::string> lines;
  std::vector<std::size_t> ends = {0};  // This holds where each line ends in `ahead_`.
  while (lines.size() < longest_title) {
    if (ends.back() == ahead_.size()) ahead_ += blocks_.next();
    std::string_view rest = std::string_view(ahead_).substr(ends.back());
    if (rest.empty()) break;
    lines.emplace_back(cutter.cut(rest));
    ends.push_back(ahead_.size() - rest.size());
  }
  find_header(lines, is_known);
  header_.text = lines[header_.line - 1];
  if (header_.text.starts_with('#')) header_.text[0] = ' ';
  // The last of these lines may itself be cut off.
  const std::span<const std::string> rows = std::span(lines).subspan(header_.line);
  header_.fewest_cells = fewest_cells_of(header_, rows.first(std::max<std::size_t>(rows.size(), 1) - 1));
  ahead_.erase(0, ends[header_.line]);
}

void CsvReader::find_header(const std::vector<std::string>& lines, const IsKnown& is_known) {
  std::string separators = ",;\t| ";
  struct Score {
    std::ptrdiff_t known, cells;
    auto operator<=>(const Score&) const = default;
  };
  std::optional<Score> best;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    std::string_view line = lines[i];
    if (line.starts_with('"') && line.size() == 7) line = line.substr(1, 5);
    if (line.size() == 5 && lower_case(line).starts_with("sep=")) {  // Excel names the separator this way.
      separators = line.substr(4);
      continue;
    }
    const bool is_numbers_between_blanks = std::ranges::all_of(header_cells(lines[i], ' '), is_number);
    bool numeric = false;
    for (const char separator : separators) {
      if (separator == ' ' && lines[i].find_first_of(",;\t|") != std::string::npos) continue;
      const std::vector<std::string> cells = header_cells(lines[i], separator);
      const auto filled = std::ranges::count_if(cells, [](const std::string& cell) { return !cell.empty(); });
      const auto known = std::ranges::count_if(cells, is_known);
      const auto numbers = std::ranges::count_if(cells, is_number);
      numeric = numeric || (numbers > 0 && 2 * numbers >= filled);
      if (filled == 0 || numbers > 0 || is_numbers_between_blanks) continue;
      // The words of a title are separated by blanks too, so this separator needs more evidence: most of the
      // words are known names, or one is and numbers follow below.
      if (separator == ' ' && 2 * known <= filled && !(known > 0 && has_numbers_below(lines, i))) continue;
      // The line nearest to the data wins a tie; on one line, the earlier separator does.
      const Score score{known, filled};
      if (best && (score < *best || (score == *best && header_.line == i + 1))) continue;
      best = score;
      header_.names = cells;
      header_.separator = separator;
      header_.line = i + 1;
    }
    if (numeric && best && best->known > 0 && header_.line != i + 1) break;
  }
  if (!best) throw InputError(header_.file + ": there is no header; the first row must name the columns");
  // A row of numbers above the header would be lost as a title.
  for (std::size_t i = 0; i + 1 < header_.line; ++i) {
    const std::vector<std::string> cells = header_cells(lines[i], header_.separator);
    if (cells.size() == header_.names.size() && std::ranges::all_of(cells, is_number)) {
      throw InputError(fmt::format(
          "{}:{}: numbers stand above the header; the first row must name the columns", header_.file, i + 1));
    }
  }
  // With one column, a comma can only be a decimal mark.
  if (header_.names.size() == 1) header_.separator = ';';
}

std::string CsvReader::next_block() { return ahead_.empty() ? blocks_.next() : std::exchange(ahead_, {}); }

CsvRows::CsvRows(const CsvHeader& header, std::string_view text, std::size_t lines_before, bool is_last)
    : header_(header),
      rest_(text),
      is_last_(is_last),
      lines_(header.file, longest_row, lines_before),
      lines_done_(lines_before) {}

bool CsvRows::next() {
  while (!rest_.empty()) {
    const std::string_view from_row = rest_;
    std::string_view row = lines_.cut(rest_);
    row_line_ = lines_.line_number();
    while (!cells_.split(row, header_.separator)) {
      const bool too_long =
          row.size() > longest_row || lines_.line_number() - row_line_ + 1 >= most_lines_in_row;
      if (too_long || (rest_.empty() && is_last_)) throw InputError(place() + ": a quote is never closed");
      if (rest_.empty()) {
        open_row_ = from_row;
        return false;
      }
      joined_ = std::string(row) + '\n';
      row = joined_ += lines_.cut(rest_);
    }
    lines_done_ = lines_.line_number();
    const bool comment = cells_.size() != header_.names.size() && trim(row).starts_with('#');
    if (comment || cells_.are_blank()) continue;
    if (cells_.size() < header_.names.size())
      complete_short_row(row,
                         /*is_ended=*/!rest_.empty() || from_row.ends_with('\n') || from_row.ends_with('\r'));
    return true;
  }
  return false;
}

/// Checks a row that has fewer cells than the header. A row may leave out its last cells, unless it looks
/// like the end of a truncated file. In a table that is padded with blanks, any of the cells could be the
/// missing ones, so the cells are placed by their alignment with the header.
void CsvRows::complete_short_row(std::string_view row, bool is_ended) {
  if (!is_ended && cells_.size() < header_.fewest_cells) {
    throw InputError(
        fmt::format("{}: the file ends in the middle of a row, after {} of {} cells; if it is not cut off, "
                    "end it with a line break",
                    place(), cells_.size(), header_.names.size()));
  }
  const bool is_padded = row.starts_with(' ') || trim(row).find("  ") != row.npos;
  if (header_.separator != ' ' || !is_padded || cells_.align(row, header_.text)) return;
  throw InputError(
      fmt::format("{}: the row has {} of {} cells, and they are not aligned with the header; write . or NA "
                  "in an empty cell",
                  place(), cells_.size(), header_.names.size()));
}

std::string CsvRows::place() const { return fmt::format("{}:{}", header_.file, row_line_); }

}  // namespace stiffsweep
