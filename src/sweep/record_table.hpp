// A table of records, as the library keeps it once it has been checked.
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
/// Returns the text by which an ID is told from others. A program that keeps IDs as floats writes 7 as 7.0.
std::string_view key_of_id(std::string_view id);

struct RecordTable {
  /// The columns that have a meaning of their own, beside ID.
  enum Item { time, amount, event, compartment, rate, interval, additional, value, missing, sigma, items };
  static constexpr std::array<std::string_view, items> item_names = {"TIME", "AMT",  "EVID", "CMT", "RATE",
                                                                     "II",   "ADDL", "DV",   "MDV", "SIGMA"};
  /// The values of EVID.
  enum class Kind : std::uint8_t { observation, dose, other, reset, reset_and_dose };

  /// A cell holds a number, a word or nothing. The last two are NaN, and a word has its number from 1 in the
  /// NaN's low bits, so that ten million rows need no further array.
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
    /// Whether it holds a word, or a number other than 0.
    bool is_set() const { return number_or(word()) != 0; }
  };

  std::string file;                ///< It is empty for a table from memory.
  std::vector<std::string> names;  ///< They are those of all columns but ID.
  std::array<std::optional<std::size_t>, items> columns;
  std::vector<std::size_t> other_columns;  ///< They may be covariates.
  std::vector<Cell> cells;                 ///< They lie row by row.
  std::vector<std::string> words = {""};
  std::vector<std::uint32_t> lines;  ///< Each row has this line of the file, or this number from 1.
  std::vector<Kind> kinds;
  /// The TIME of a dose may be written as 12+lag. Its cell then holds 12, and this has the word "lag" for its
  /// row. It is empty if no row has such a *delay*.
  std::vector<std::uint32_t> delays;

  std::vector<std::string> ids;
  /// Both have an entry for each subject, and one more.
  std::vector<std::size_t> first_rows, first_observations;
  std::vector<double> observation_times;
  std::size_t most_observations = 0;
  double earliest = HUGE_VAL, latest = -HUGE_VAL;
  bool has_resets = false;
  std::size_t excluded = 0;  ///< So many rows were marked to be left out.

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
  /// Whether two doses surely differ in their numbers alone, since they share a CMT and have no formulas.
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

/// Takes a table row by row, and checks each as it comes.
class RecordTableBuilder {
 public:
  /// `names` leaves out ID, and `starts_with_id` says whether that is the first column. `header` says where
  /// the names stand, for a message.
  RecordTableBuilder(std::string file, std::vector<std::string> names, bool starts_with_id,
                     const std::string& header);

  void reserve(std::size_t rows);
  RecordTable::Cell word(std::string_view text);
  /// `cells` has one for each name.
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
  std::vector<std::pair<std::size_t, const char*>>
      unsupported_;  // Each is a column, and what to do about it.
  std::unordered_map<std::string, std::uint32_t> words_;
  std::uint32_t last_word_ = 0;
  std::unordered_map<std::string, std::uint32_t> last_lines_;  // It has the last line of each finished ID.
};

}  // namespace stiffsweep
