// Holds a table of records, as the library keeps it once it has been checked.
//
// Such a table describes a trial in the layout of NONMEM. Each row is a *record*, such as a dose or an
// observation at some time. The consecutive rows with one ID belong to one *subject*.
#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

namespace stiffsweep {

bool is_id_column(std::string_view name);
/// Returns the text by which IDs are compared. It drops a final ".0" or ",0", since a program that keeps IDs
/// as floats writes 7 as 7.0.
std::string_view key_of_id(std::string_view id);

struct RecordTable {
  /// The columns that have a meaning of their own, beside ID.
  enum Item { time, amount, event, compartment, rate, interval, additional, value, missing, sigma, items };
  static constexpr std::array<std::string_view, items> item_names = {"TIME", "AMT",  "EVID", "CMT", "RATE",
                                                                     "II",   "ADDL", "DV",   "MDV", "SIGMA"};
  /// The values of EVID.
  enum class Kind : std::uint8_t { observation, dose, other, reset, reset_and_dose };

  /// A cell holds a number, a word or nothing. Both a word and an empty cell are stored as NaN. For a word,
  /// the NaN's low bits hold its index in `words`, which is at least 1. This way ten million rows need no
  /// further array.
  struct Cell {
    double number = std::nan("");

    static Cell of_word(std::uint32_t word) {
      return {std::bit_cast<double>(std::bit_cast<std::uint64_t>(std::nan("")) | word)};
    }
    std::uint32_t word() const {
      return std::isnan(number) ? static_cast<std::uint32_t>(std::bit_cast<std::uint64_t>(number)) : 0;
    }
    bool is_empty() const { return std::isnan(number) && word() == 0; }
    double number_or(double otherwise) const { return std::isnan(number) ? otherwise : number; }
    /// Returns whether the cell holds a word, or a number other than 0.
    bool is_set() const { return number_or(word()) != 0; }
  };

  std::string file;                ///< The file's name, which is empty for a table from memory.
  std::vector<std::string> names;  ///< The names of all columns except ID.
  /// The column of each Item, if the table has it.
  std::array<std::optional<std::size_t>, items> columns;
  std::vector<std::size_t> other_columns;  ///< The remaining columns, which may be covariates.
  std::vector<Cell> cells;                 ///< The cells, stored row by row.
  std::vector<std::string> words = {""};
  /// Each row's line in the file, or its number from 1 for a table from memory.
  std::vector<std::uint32_t> lines;
  std::vector<Kind> kinds;
  /// The TIME of a dose may be written with a *delay*, as in 12+lag. Its cell then holds 12, and the row's
  /// entry here is the index of the word "lag". The vector is empty if no row has a delay.
  std::vector<std::uint32_t> delays;

  std::vector<std::string> ids;
  /// These hold the index of each subject's first row, and of its first entry in `observation_times`. Each
  /// has one more entry at the end, which is the total.
  std::vector<std::size_t> first_rows, first_observations;
  std::vector<double> observation_times;
  std::size_t most_observations = 0;
  double earliest = HUGE_VAL, latest = -HUGE_VAL;
  bool has_resets = false;
  std::size_t excluded = 0;  ///< The number of rows that were marked to be left out.

  std::size_t rows() const { return lines.size(); }
  Cell in_column(std::size_t row, std::size_t column) const { return cells[row * names.size() + column]; }
  Cell at(std::size_t row, Item item) const {
    return columns[item] ? in_column(row, *columns[item]) : Cell();
  }
  bool gives_dose(std::size_t row) const {
    return kinds[row] == Kind::dose || kinds[row] == Kind::reset_and_dose;
  }
  bool has_formula(std::size_t row) const {
    return at(row, amount).word() > 0 || at(row, rate).word() > 0 || (!delays.empty() && delays[row] > 0);
  }
  /// Returns true if two doses have the same CMT and no formulas, so that they can differ only in their
  /// numbers.
  bool has_route_of(std::size_t row, std::size_t other) const {
    const auto bits = [&](std::size_t k) { return std::bit_cast<std::uint64_t>(at(k, compartment).number); };
    return !has_formula(row) && !has_formula(other) && bits(row) == bits(other);
  }
  double start_of(std::size_t subject) const { return at(first_rows[subject], time).number; }
  double end_of(std::size_t subject) const { return at(first_rows[subject + 1] - 1, time).number; }

  /// Returns a cell as the user may have written it, for a message.
  std::string text_of(Cell cell) const;
  /// Throws an InputError that starts with the row's place.
  [[noreturn]] void refuse(std::size_t row, const std::string& problem) const;
};

/// Builds a RecordTable row by row, and checks each row as it comes.
class RecordTableBuilder {
 public:
  /// `names` lists the columns other than ID, and `starts_with_id` says whether ID is the first column.
  /// `header` tells error messages where the names stand.
  RecordTableBuilder(std::string file, std::vector<std::string> names, bool starts_with_id,
                     const std::string& header);

  void reserve(std::size_t rows);
  RecordTable::Cell word(std::string_view text);
  /// Checks and adds a row. `cells` has one cell for each of the names.
  void add_row(std::string_view id, std::span<const RecordTable::Cell> cells, std::size_t line);
  RecordTable finish() &&;

 private:
  using Cell = RecordTable::Cell;
  using Kind = RecordTable::Kind;

  bool is_excluded(std::string_view id, std::span<const Cell> cells) const;
  void note_id(std::size_t row, std::string_view id);
  void split_delay(std::size_t row);
  double whole_number(std::size_t row, RecordTable::Item item, double most) const;
  Kind kind_of(std::size_t row) const;
  void check_dose(std::size_t row) const;
  void check_time(std::size_t row);

  RecordTable table_;
  bool starts_with_id_, has_flag_column_ = false;
  /// Each entry is a column that we do not support, with the advice to give if a row uses it.
  std::vector<std::pair<std::size_t, const char*>> unsupported_;
  std::unordered_map<std::string, std::uint32_t> words_;
  std::uint32_t last_word_ = 0;
  /// This maps each ID whose rows have ended to its last line.
  std::unordered_map<std::string, std::uint32_t> last_lines_;
};

}  // namespace stiffsweep
