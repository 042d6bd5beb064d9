// The bindings that carry tables between Python and the library.
#include "python/tables.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "stiffsweep/error.hpp"
#include "support/files.hpp"
#include "support/text.hpp"
#include "sweep/csv_reader.hpp"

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
  add("time", &Dose::time);
  add("state", &Dose::state);
  add("amount", [](const Dose& dose) {
    return dose.parameter.empty() ? nb::cast(dose.amount) : nb::cast(dose.parameter);
  });
  add("duration", &Dose::duration);
  add("every", &Dose::every);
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

}  // namespace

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
