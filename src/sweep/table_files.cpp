// Reads input series, doses and measurements from CSV files.
#include "sweep/table_files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/allowance.hpp"
#include "support/files.hpp"
#include "support/text.hpp"
#include "sweep/table_reader.hpp"

namespace stiffsweep {
namespace {

/// Returns whether a column of this name holds a person's notes.
bool is_for_remarks(const std::string& name) {
  std::string singular = lower_case(name);
  if (singular.ends_with('s')) singular.pop_back();
  return singular == "remark" || singular == "comment" || singular == "note";
}

/// A table in memory, whose columns are known by name.
class NamedColumns {
 public:
  struct Wanted {
    std::string name;
    ColumnRole role;
    bool may_be_absent = false;
  };
  enum class Others { ignored, refused, optional_numbers };

  NamedColumns(const std::string& path, std::vector<Wanted> wanted, Others others,
               std::optional<char> decimal) {
    for (const Wanted& column : wanted) names_.push_back(column.name);
    std::ifstream input = open_input(path);
    CsvReader reader(input, path,
                     [&](const std::string& cell) { return find_name(cell, names_).has_value(); });
    for (const std::string& name : reader.header().names) {
      if (others != Others::optional_numbers || name.empty() || lower_case(name) == wanted[0].name) continue;
      wanted.push_back({name, is_for_remarks(name) ? ColumnRole::remark : ColumnRole::optional_number});
      names_.push_back(name);
    }
    const std::vector<ColumnRole> roles = assign_roles(reader.header(), wanted, others);
    const char mark = read_blocks(reader, roles, decimal, available_cores(), [&](const TableBlock& block) {
      append(block);
      if (all_.rows > limits::table_rows) throw InputError(path + ": a table may have at most 1e7 rows");
    });
    if (mark == ',') std::swap(all_.with_point, all_.with_comma);
  }

  std::size_t rows() const { return all_.rows; }
  const std::vector<std::string>& names() const { return names_; }

  std::vector<double> numbers(std::size_t column) const {
    std::vector<double> values(rows());
    for (std::size_t row = 0; row < rows(); ++row) values[row] = number(row, column);
    return values;
  }

  /// Returns the number in a cell, or NaN if the file lacks the column. `column` is an index into the wanted
  /// columns.
  double number(std::size_t row, std::size_t column) const {
    const auto place = places_[column].number;
    return place ? all_.with_point[row * numbers_ + *place] : std::nan("");
  }

  std::string label(std::size_t row, std::size_t column) const {
    const std::size_t i = row * labels_ + places_[column].label, first = i == 0 ? 0 : all_.label_ends[i - 1];
    return std::string(trim(plain_punctuation(all_.label_text.substr(first, all_.label_ends[i] - first))));
  }

  /// Returns the text of a cell that holds a word in place of a number. For any other cell the result is
  /// empty.
  std::string word(std::size_t row, std::size_t column) const {
    if (!places_[column].number) return "";
    const std::size_t cell = row * numbers_ + *places_[column].number;
    const auto found = std::ranges::lower_bound(all_.words, cell, {}, &TableBlock::Word::cell);
    return found != all_.words.end() && found->cell == cell
               ? std::string(trim(plain_punctuation(found->text)))
               : "";
  }

 private:
  /// The position of a column among the numbers of a row, and among its labels.
  struct Place {
    std::optional<std::size_t> number;
    std::size_t label = 0;
  };

  std::vector<ColumnRole> assign_roles(const CsvHeader& header, const std::vector<Wanted>& wanted,
                                       Others others) {
    std::vector<ColumnRole> roles;
    for (const std::string& name : header.names) {
      if (others == Others::refused && !name.empty() && !is_for_remarks(name) && !find_name(name, names_))
        throw InputError(header.place() + ": " + quote(name) + " is not a column of this table" +
                         suggest(name, names_));
      // pandas and R write the rows' numbers first, without a name.
      roles.push_back(name.empty() && !roles.empty() ? ColumnRole::unnamed : ColumnRole::ignored);
    }
    std::vector<std::size_t> wanted_at(roles.size(), wanted.size());
    for (std::size_t k = 0; k < wanted.size(); ++k) {
      const auto& [name, role, may_be_absent] = wanted[k];
      const auto column = find_name(name, header.names);
      const auto is_alike = [&](const std::string& other) {
        return lower_case(other) == lower_case(wanted[k].name);
      };
      if (column ? std::ranges::count(header.names, header.names[*column]) > 1
                 : std::ranges::any_of(header.names, is_alike))
        throw InputError(header.place() + ": " + quote(name) + " appears twice");
      if (!column && may_be_absent) continue;
      if (!column)
        throw InputError(header.place() + ": there is no column " + quote(name) +
                         suggest(name, header.names));
      roles[*column] = role;
      wanted_at[*column] = k;
    }
    places_.resize(wanted.size());
    for (std::size_t column = 0; column < roles.size(); ++column) {
      if (wanted_at[column] == wanted.size()) continue;
      Place& place = places_[wanted_at[column]];
      if (roles[column] != ColumnRole::label) place.number = numbers_++;
      if (roles[column] == ColumnRole::label || roles[column] == ColumnRole::number_or_label)
        place.label = labels_++;
    }
    return roles;
  }

  void append(const TableBlock& block) {
    for (const auto& [cell, text] : block.words) all_.words.push_back({all_.rows * numbers_ + cell, text});
    all_.rows += block.rows;
    all_.with_point.insert(all_.with_point.end(), block.with_point.begin(), block.with_point.end());
    all_.with_comma.insert(all_.with_comma.end(), block.with_comma.begin(), block.with_comma.end());
    for (const std::size_t end : block.label_ends) all_.label_ends.push_back(all_.label_text.size() + end);
    all_.label_text += block.label_text;
  }

  std::vector<std::string> names_;
  std::vector<Place> places_;
  std::size_t numbers_ = 0, labels_ = 0;  // These count the numbers and the labels in each row.
  /// All rows. In the end, `with_point` holds the numbers as read with the file's own decimal mark.
  TableBlock all_;
};

/// Calls `make`, and puts the file's name before the message of any InputError that it throws.
template <class Make>
auto naming_file(const std::string& path, const Make& make) try {
  return make();
} catch (const InputError& error) {
  throw InputError(path + ": " + error.what());
}

Dose dose_in_row(const DoseCells& cells, std::size_t row) {
  const auto number_or_zero = [&](DoseCells::Column column) {
    const double number = cells.number(row, column);
    return std::isnan(number) ? 0 : number;
  };
  Dose dose{.time = cells.number(row, DoseCells::time),
            .state = cells.text(row, DoseCells::state),
            .amount = cells.number(row, DoseCells::amount),
            .parameter = cells.text(row, DoseCells::amount),
            .duration = number_or_zero(DoseCells::duration),
            .every = number_or_zero(DoseCells::every),
            .rate = number_or_zero(DoseCells::rate)};
  if (!dose.parameter.empty()) dose.amount = 1;
  for (const auto column : {DoseCells::time, DoseCells::duration, DoseCells::every, DoseCells::rate}) {
    std::string formula = cells.text(row, column);
    if (formula.empty()) continue;
    dose.formulas.push_back({static_cast<Dose::Cell>(column), std::move(formula)});
    if (column == DoseCells::time) dose.time = 0;
  }
  const double count = cells.number(row, DoseCells::count);
  if (std::isnan(count)) return dose;
  if (count < 0 || count > 1e15 || count != std::floor(count))
    throw InputError(fmt::format("row {}: the count must be a whole number, but is {}", row + 1, count));
  dose.count = static_cast<std::uint64_t>(count);
  return dose;
}

}  // namespace

Series Series::read(const std::string& path, const std::string& name, Interpolation interpolation,
                    std::optional<char> decimal) {
  if (name == "time")
    throw InputError("a parameter named 'time' cannot follow a series, whose times have that name");
  const NamedColumns table(path, {{"time", ColumnRole::number}, {name, ColumnRole::optional_number}},
                           NamedColumns::Others::ignored, decimal);
  return naming_file(path, [&] { return Series(table.numbers(0), table.numbers(1), interpolation); });
}

Doses Doses::read(const std::string& path, std::optional<char> decimal) {
  // The columns are in the order of DoseCells::Column.
  const NamedColumns table(path,
                           {{"time", ColumnRole::number_or_word},
                            {"duration", ColumnRole::number_or_word, /*may_be_absent=*/true},
                            {"every", ColumnRole::number_or_word, /*may_be_absent=*/true},
                            {"rate", ColumnRole::number_or_word, /*may_be_absent=*/true},
                            {"state", ColumnRole::label},
                            {"amount", ColumnRole::number_or_label},
                            {"count", ColumnRole::optional_number, /*may_be_absent=*/true}},
                           NamedColumns::Others::refused, decimal);
  const auto number = [&](std::size_t row, DoseCells::Column column) { return table.number(row, column); };
  const auto text = [&](std::size_t row, DoseCells::Column column) {
    return column < DoseCells::state ? table.word(row, column) : table.label(row, column);
  };
  return naming_file(path, [&] { return doses_of_cells({table.rows(), number, text}); });
}

Data Data::read(const std::string& path, std::optional<char> decimal) {
  const NamedColumns table(path, {{"time", ColumnRole::number}}, NamedColumns::Others::optional_numbers,
                           decimal);
  NamedNumbers columns;
  for (std::size_t k = 1; k < table.names().size(); ++k) {
    std::vector<double> values = table.numbers(k);
    const bool has_numbers = !std::ranges::all_of(values, [](double value) { return std::isnan(value); });
    if (has_numbers || !is_for_remarks(table.names()[k]))
      columns.emplace_back(table.names()[k], std::move(values));
  }
  return naming_file(path, [&] { return data_of_columns(table.numbers(0), columns); });
}

Data data_of_columns(std::vector<double> times, const NamedNumbers& columns) {
  constexpr std::string_view prefix = "sigma:";
  const auto is_sigma = [&](const std::string& name) { return lower_case(name).starts_with(prefix); };
  std::vector<Data::Column> measured;
  std::vector<std::string> names;
  for (const auto& [name, values] : columns) {
    if (is_sigma(name)) continue;
    measured.push_back({.name = name, .values = values});
    names.push_back(name);
  }
  for (const auto& [name, values] : columns) {
    if (!is_sigma(name)) continue;
    Data::Column& column = measured[require_name(trim(std::string_view(name).substr(prefix.size())), names,
                                                 "a measured column, as " + quote(name) + " needs")];
    if (!column.sigmas.empty()) throw InputError(quote(name) + " appears twice");
    column.sigmas = values;
  }
  return {std::move(times), std::move(measured)};
}

Doses doses_of_cells(const DoseCells& cells) {
  std::vector<Dose> doses;
  doses.reserve(cells.rows);
  for (std::size_t row = 0; row < cells.rows; ++row) doses.push_back(dose_in_row(cells, row));
  return Doses(std::move(doses));
}

}  // namespace stiffsweep
