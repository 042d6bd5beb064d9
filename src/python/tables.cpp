// Defines the bindings that carry tables between Python and the library.
#include "python/tables.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

#include "stiffsweep/error.hpp"
#include "support/files.hpp"
#include "support/text.hpp"
#include "sweep/csv_reader.hpp"
#include "sweep/table_files.hpp"

namespace stiffsweep {
namespace {

namespace nb = nanobind;

nb::dict columns_of(const Doses& doses) {
  nb::dict columns;
  const auto add = [&](const char* name, const auto& cell_of) {
    nb::list cells;
    for (const Dose& dose : doses.rows()) cells.append(std::invoke(cell_of, dose));
    columns[name] = cells;
  };
  const auto add_cell = [&](const char* name, Dose::Cell cell, double Dose::*number) {
    add(name, [&](const Dose& dose) {
      const auto formula = std::ranges::find(dose.formulas, cell, &Dose::Formula::cell);
      return formula == dose.formulas.end() ? nb::cast(dose.*number) : nb::cast(formula->text);
    });
  };
  add_cell("time", Dose::Cell::time, &Dose::time);
  add_cell("duration", Dose::Cell::duration, &Dose::duration);
  add_cell("every", Dose::Cell::every, &Dose::every);
  add_cell("rate", Dose::Cell::rate, &Dose::rate);
  add("state", &Dose::state);
  add("amount", [](const Dose& dose) {
    return dose.parameter.empty() ? nb::cast(dose.amount) : nb::cast(dose.parameter);
  });
  add("count", &Dose::count);
  return columns;
}

nb::dict columns_of(const Data& data) {
  nb::dict columns;
  columns["time"] = data.times();
  for (const Data::Column& column : data.columns()) {
    columns[column.name.c_str()] = column.values;
    columns[("sigma:" + column.name).c_str()] = column.sigmas;
  }
  return columns;
}

nb::dict columns_of(const Records& records) {
  nb::dict columns;
  for (const Records::Column& column : records.columns()) {
    nb::list cells;
    for (std::size_t row = 0; row < std::max(column.numbers.size(), column.texts.size()); ++row)
      cells.append(column.texts.empty() || column.texts[row].empty() ? nb::cast(column.numbers[row])
                                                                     : nb::cast(column.texts[row]));
    columns[column.name.c_str()] = cells;
  }
  return columns;
}

}  // namespace

void set_doses(Options& options, const std::vector<MixedColumn>& columns) {
  const auto number = [&](std::size_t row, DoseCells::Column column) {
    return std::get<1>(columns.at(column)).data()[row];
  };
  const auto text = [&](std::size_t row, DoseCells::Column column) {
    return std::get<2>(columns.at(column)).at(row);
  };
  options.doses = doses_of_cells({std::get<1>(columns.at(DoseCells::time)).size(), number, text});
}

void set_records(Options& options, const std::vector<MixedColumn>& columns) {
  std::vector<Records::Column> copies;
  copies.reserve(columns.size());
  for (const auto& [name, numbers, texts] : columns) copies.push_back({name, copy_of(numbers), texts});
  options.records = Records(copies);
}

nb::dict tables_of(const Options& options) {
  nb::dict tables, inputs;
  for (const auto& [name, series] : options.input) {
    nb::dict columns;
    columns["time"] = series.times();
    columns[name.c_str()] = series.values();
    inputs[name.c_str()] =
        nb::make_tuple(columns, series.interpolation() == Interpolation::hold ? "hold" : "linear");
  }
  if (!options.input.empty()) tables["input"] = inputs;
  if (!options.doses.rows().empty()) tables["doses"] = columns_of(options.doses);
  if (!options.data.empty()) tables["data"] = columns_of(options.data);
  if (!options.records.empty()) tables["records"] = columns_of(options.records);
  return tables;
}

nb::tuple read_cells(const std::string& path, const std::vector<std::string>& known) {
  std::ifstream input = open_input(path);
  CsvReader reader(input, path, [&](const std::string& cell) { return find_name(cell, known).has_value(); });
  const CsvHeader& header = reader.header();
  std::string text;
  for (std::string block; !(block = reader.next_block()).empty();) text += block;

  nb::list table;
  for (CsvRows rows(header, text, header.line, /*is_last=*/true); rows.next();) {
    std::vector<std::string> row;
    for (std::size_t i = 0; i < std::max(header.names.size(), rows.cells().size()); ++i) {
      const std::string cell(trim(plain_punctuation(std::string(rows.cells()[i]))));
      if (i < header.names.size())
        row.push_back(cell);
      else if (!cell.empty())
        throw InputError(rows.place() + ": " + quote(cell) + " stands in a column without a name");
    }
    table.append(row);
  }
  return nb::make_tuple(header.names, table);
}

}  // namespace stiffsweep
