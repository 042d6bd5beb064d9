// Checks a table of records, row by row. The conventions are those of NONMEM, rxode2 and mrgsolve.
#include "sweep/record_table.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/decoder.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

constexpr const char* advice_on_dates =
    "dates are not supported; count TIME on from one day to the next, and remove the column";

/// NONMEM, rxode2 or mrgsolve act on these columns, and we do not. Ignoring one would simulate a different
/// trial from the one that the table describes, so a row that uses it is refused with this advice.
constexpr std::pair<std::string_view, const char*> unsupported_columns[] = {
    {"ss", "doses at steady state are not supported; give enough earlier ones with ADDL"},
    {"dur", "give the infusion its RATE instead"},
    {"tinf", "give the infusion its RATE instead"},
    {"date", advice_on_dates},
    {"dat1", advice_on_dates},
    {"dat2", advice_on_dates},
    {"dat3", advice_on_dates}};

/// A spreadsheet writes #REF!, #NAME? or #N/A where a formula has failed.
bool is_error_of_spreadsheet(std::string_view text) {
  return text.starts_with('#') && text.find(' ') == text.npos &&
         (text.ends_with('!') || text.ends_with('?') || text == "#N/A");
}

}  // namespace

bool is_id_column(std::string_view name) { return lower_case(name) == "id"; }

std::string_view key_of_id(std::string_view id) {
  const std::size_t mark = id.find_first_not_of("0123456789");
  const bool has_zero_fraction =
      mark > 0 && mark < id.size() && (id.substr(mark) == ".0" || id.substr(mark) == ",0");
  return has_zero_fraction ? id.substr(0, mark) : id;
}

std::string RecordTable::text_of(Cell cell) const {
  return std::isnan(cell.number) ? words[cell.word()] : fmt::format("{}", cell.number);
}

void RecordTable::refuse(std::size_t row, const std::string& problem) const {
  throw InputError(file.empty() ? fmt::format("row {} of the records: {}", lines[row], problem)
                                : fmt::format("{}:{}: {}", file, lines[row], problem));
}

RecordTableBuilder::RecordTableBuilder(std::string file, std::vector<std::string> names, bool starts_with_id,
                                       const std::string& header)
    : table_{.file = std::move(file), .names = std::move(names)}, starts_with_id_(starts_with_id) {
  for (std::size_t column = 0; column < table_.names.size(); ++column) {
    const std::string& name = table_.names[column];
    const auto is_this = [&](std::string_view other) { return lower_case(other) == lower_case(name); };
    const auto item =
        std::ranges::find_if(RecordTable::item_names, is_this) - RecordTable::item_names.begin();
    const auto* unsupported =
        std::ranges::find_if(unsupported_columns, is_this, [](const auto& entry) { return entry.first; });
    if (is_id_column(name) || (item < RecordTable::items ? table_.columns[item].has_value()
                                                         : std::ranges::count(table_.names, name) > 1))
      throw InputError(header + ": " + quote(name) + " appears twice");
    if (item < RecordTable::items)
      table_.columns[item] = column;
    else if (unsupported != std::end(unsupported_columns))
      unsupported_.emplace_back(column, unsupported->second);
    else
      table_.other_columns.push_back(column);
  }
  for (const RecordTable::Item item : {RecordTable::time, RecordTable::amount}) {
    const std::string_view name = RecordTable::item_names[item];
    if (!table_.columns[item])
      throw InputError(header + ": there is no column " + quote(name) + suggest(name, table_.names));
  }
  has_flag_column_ = !starts_with_id && lower_case(table_.names[0]) == "c";
}

void RecordTableBuilder::reserve(std::size_t rows) {
  rows = std::min(rows, limits::table_rows);
  table_.cells.reserve(rows * table_.names.size());
  table_.lines.reserve(rows);
  table_.kinds.reserve(rows);
}

RecordTable::Cell RecordTableBuilder::word(std::string_view text) {
  if (text != table_.words[last_word_]) {
    const auto [entry, is_new] = words_.try_emplace(std::string(text), table_.words.size());
    if (is_new) table_.words.emplace_back(trim(plain_punctuation(entry->first)));
    last_word_ = entry->second;
  }
  return Cell::of_word(last_word_);
}

/// Returns whether a row is marked to be left out. NONMEM leaves out a line of a file that starts with #. It
/// is also the custom to mark such a row with a word in a first column named C.
bool RecordTableBuilder::is_excluded(std::string_view id, std::span<const Cell> cells) const {
  const std::string_view first = starts_with_id_ ? id : table_.words[cells[0].word()];
  return ((first.starts_with('#') && !table_.file.empty()) || (has_flag_column_ && !first.empty())) &&
         !is_error_of_spreadsheet(first);
}

void RecordTableBuilder::add_row(std::string_view id, std::span<const Cell> cells, std::size_t line) {
  if (is_excluded(id, cells)) {
    ++table_.excluded;
    return;
  }
  const std::size_t row = table_.rows();
  table_.lines.push_back(static_cast<std::uint32_t>(line));
  if (row == limits::table_rows) table_.refuse(row, "a table may have at most 1e7 rows");
  table_.cells.insert(table_.cells.end(), cells.begin(), cells.end());
  note_id(row, id);
  for (const auto& [column, remedy] : unsupported_) {
    if (cells[column].is_set())
      table_.refuse(row, fmt::format("{} is {}; {}", table_.names[column],
                                     quote(table_.text_of(cells[column])), remedy));
  }
  const Kind kind = table_.kinds.emplace_back(kind_of(row));
  if (table_.gives_dose(row)) {
    check_dose(row);
  } else if (table_.at(row, RecordTable::amount).is_set()) {
    table_.refuse(row, fmt::format("EVID {} gives no dose, but AMT is not 0", static_cast<int>(kind)));
  } else if (table_.at(row, RecordTable::compartment).number < 0) {
    table_.refuse(row, "a negative CMT would turn a compartment off, which is not supported");
  }
  check_time(row);
  table_.has_resets = table_.has_resets || kind >= Kind::reset;
  if (kind != Kind::observation) return;
  whole_number(row, RecordTable::missing, /*most=*/101);
  table_.observation_times.push_back(table_.at(row, RecordTable::time).number);
}

void RecordTableBuilder::note_id(std::size_t row, std::string_view id) {
  if (row > 0 && (id == table_.ids.back() || key_of_id(id) == key_of_id(table_.ids.back()))) return;
  if (id.empty() || id == "." || id == "NA" || is_error_of_spreadsheet(id))
    table_.refuse(row, "the ID is missing");
  if (row > 0) last_lines_.emplace(key_of_id(table_.ids.back()), table_.lines[row - 1]);
  if (const auto earlier = last_lines_.find(std::string(key_of_id(id))); earlier != last_lines_.end()) {
    table_.refuse(
        row, fmt::format(
                 "the records of ID {} ended at {} {}, and go on here; sort the rows by ID, and then by TIME",
                 quote(id), table_.file.empty() ? "row" : "line", earlier->second));
  }
  table_.ids.emplace_back(id);
  table_.first_rows.push_back(row);
  table_.first_observations.push_back(table_.observation_times.size());
}

/// Returns a cell that must be a whole number from 0 to `most`. An empty cell counts as 0.
double RecordTableBuilder::whole_number(std::size_t row, RecordTable::Item item, double most) const {
  const Cell cell = table_.at(row, item);
  if (cell.is_empty()) return 0;
  const double number = cell.number;
  if (number >= 0 && number <= most && number == static_cast<int>(number)) return number;
  table_.refuse(row, fmt::format("{} must be a whole number from 0 to {:g}, but is {}",
                                 RecordTable::item_names[item], most, quote(table_.text_of(cell))));
}

/// Without an EVID, a record is a dose if it has an amount, and otherwise an observation.
RecordTable::Kind RecordTableBuilder::kind_of(std::size_t row) const {
  if (!table_.at(row, RecordTable::event).is_empty())
    return static_cast<Kind>(whole_number(row, RecordTable::event, static_cast<int>(Kind::reset_and_dose)));
  return table_.at(row, RecordTable::amount).is_set() ? Kind::dose : Kind::observation;
}

void RecordTableBuilder::check_dose(std::size_t row) const {
  constexpr double most_additional = 1e9;
  if (table_.at(row, RecordTable::amount).is_empty()) table_.refuse(row, "the AMT of this dose is missing");
  if (const double rate = table_.at(row, RecordTable::rate).number; rate < 0) {
    table_.refuse(
        row,
        fmt::format("RATE is {}; for a rate that the model decides, write its formula in the cell, such as "
                    "R1; for the duration D1, write the whole AMT divided by D1",
                    rate));
  }
  const Cell interval = table_.at(row, RecordTable::interval);
  if (interval.word() > 0 || interval.number < 0)
    table_.refuse(row, "II must be a number from 0 on, but is " + quote(table_.text_of(interval)));
  if (whole_number(row, RecordTable::additional, most_additional) > 0 && !interval.is_set())
    table_.refuse(row, "ADDL needs II, the time between the doses");
}

/// Splits a dose's TIME, such as 12+lag, into its number and its delay. A TIME that starts with a letter is a
/// delay from 0.
void RecordTableBuilder::split_delay(std::size_t row) {
  Cell& cell = table_.cells[row * table_.names.size() + *table_.columns[RecordTable::time]];
  const std::string written = table_.words[cell.word()];
  const std::string text = !written.empty() && std::isalpha(static_cast<unsigned char>(written[0])) != 0
                               ? "0+" + written
                               : written;
  for (std::size_t plus = text.find('+', 1); plus != text.npos; plus = text.find('+', plus + 1)) {
    const std::string_view head = trim(std::string_view(text).substr(0, plus)),
                           delay = trim(std::string_view(text).substr(plus + 1));
    std::optional<double> number = parse_number(head, '.');
    if (!number) number = parse_number(head, ',');
    if (!number || delay.empty() || !table_.gives_dose(row)) continue;
    cell.number = *number;
    table_.delays.resize(row + 1);
    table_.delays[row] = word(delay).word();
    return;
  }
  table_.refuse(row,
                "TIME must be a number in the unit of the model, or for a dose also one with a delay, such "
                "as 12+lag, but is " +
                    quote(written));
}

void RecordTableBuilder::check_time(std::size_t row) {
  if (table_.at(row, RecordTable::time).is_empty()) table_.refuse(row, "the TIME is missing");
  if (table_.at(row, RecordTable::time).word() > 0) split_delay(row);
  const double time = table_.at(row, RecordTable::time).number;
  table_.earliest = std::min(table_.earliest, time);
  table_.latest = std::max(table_.latest, time);
  if (row == table_.first_rows.back()) return;
  const double before = table_.at(row - 1, RecordTable::time).number;
  if (time >= before) return;
  table_.refuse(row,
                fmt::format("the TIME {} follows {} in ID {}; {}", time, before, quote(table_.ids.back()),
                            table_.kinds[row] >= Kind::reset ? "the time must run on after a reset too"
                                                             : "sort the rows by ID, and then by TIME"));
}

RecordTable RecordTableBuilder::finish() && {
  if (table_.rows() == 0)
    throw InputError((table_.file.empty() ? "the table of records" : table_.file + ": the table") +
                     " has no rows");
  table_.first_rows.push_back(table_.rows());
  table_.first_observations.push_back(table_.observation_times.size());
  for (std::size_t subject = 0; subject < table_.ids.size(); ++subject) {
    table_.most_observations = std::max(table_.most_observations, table_.first_observations[subject + 1] -
                                                                      table_.first_observations[subject]);
  }
  if (!table_.delays.empty()) table_.delays.resize(table_.rows());
  // A column of flags is empty in the rows that are left, and is no covariate.
  bool holds_only_flags = has_flag_column_;
  for (std::size_t row = 0; row < table_.rows() && holds_only_flags; ++row)
    holds_only_flags = table_.in_column(row, 0).is_empty();
  if (holds_only_flags) std::erase(table_.other_columns, 0);
  return std::move(table_);
}

}  // namespace stiffsweep
