// Makes the IDs of a table of records a dimension of the sweep.
#include "schedule/subjects.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "model/definition.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"
#include "sweep/names.hpp"

namespace stiffsweep {
namespace {

using NumberColumns = std::vector<std::pair<std::string, std::vector<double>>>;
using LabelColumns = std::vector<std::pair<std::string, std::vector<std::string>>>;

std::optional<std::size_t> id_label_of(const Dimension& dimension) {
  const auto found = std::ranges::find_if(dimension.labels, is_id_column);
  return found == dimension.labels.end() ? std::nullopt : std::optional(found - dimension.labels.begin());
}

/// Returns the row that each of the IDs has in a table of parameters. Rows with other IDs are not used.
std::vector<std::size_t> rows_of_ids(std::span<const std::string> ids,
                                     const std::vector<std::string>& in_table) {
  std::unordered_map<std::string_view, std::size_t> rows;
  for (std::size_t row = 0; row < in_table.size(); ++row) {
    if (!rows.emplace(key_of_id(in_table[row]), row).second)
      throw InputError("the table of parameters has ID " + quote(in_table[row]) +
                       " twice; for several systems of one ID, add an axis or samples");
  }
  std::vector<std::size_t> result;
  for (const std::string& id : ids) {
    const auto row = rows.find(key_of_id(id));
    if (row == rows.end())
      throw InputError("the table of parameters has no row for ID " + quote(id) + " of the records");
    result.push_back(row->second);
  }
  return result;
}

/// Appends the columns of a table, with its rows in the order of the IDs.
void join_table(const Sweep& table, std::span<const std::string> ids, NumberColumns& numbers,
                LabelColumns& labels) {
  const Dimension& dimension = *table.dimensions()[0];
  const std::size_t id_label = *id_label_of(dimension);
  Chunk all{.size = table.size()};
  read_inputs(table, all);
  const std::vector<std::size_t> rows = rows_of_ids(ids, all.labels[id_label].values);
  const auto append = [&](const std::string& name, const auto& column, auto& columns) {
    columns.push_back({name, {}});
    for (const std::size_t row : rows) columns.back().second.push_back(column[row]);
  };
  for (std::size_t v = 0; v < all.swept.size(); ++v) append(dimension.variables[v], all.swept[v], numbers);
  for (std::size_t v = 0; v < all.labels.size(); ++v) {
    if (v != id_label) append(dimension.labels[v], all.labels[v], labels);
  }
}

void require_one_source(const Model& model, const Sweep& sweep, const Options& options,
                        const Covariate& covariate) {
  const InputNames inputs(model);
  std::vector<std::string> given;
  for (const auto& setting : sweep.settings()) given.push_back(setting.first);
  for (const auto& input : options.input) given.push_back(input.first);
  for (const auto& dimension : sweep.dimensions())
    std::ranges::copy(dimension->variables, std::back_inserter(given));
  for (const std::string& name : given) {
    if (inputs.find(name) == covariate.parameter)
      throw InputError(quote(name) +
                       " is a column of the records, so it cannot also be set, swept or follow --input");
  }
}

}  // namespace

std::vector<Covariate> covariates_of(const Model& model, const Records& records) {
  std::vector<Covariate> covariates;
  if (records.empty()) return covariates;
  const RecordTable& table = records.table();
  for (const std::size_t column : table.other_columns) {
    const std::optional<std::size_t> parameter = find_name(table.names[column], model.parameters());
    if (!parameter) continue;
    const std::string& name = model.parameters()[*parameter];
    if (std::ranges::count(covariates, *parameter, &Covariate::parameter) > 0)
      throw InputError("two columns of the records name the parameter " + quote(name));
    covariates.push_back(
        {column, *parameter, std::ranges::count(model.definition().continuous_inputs, name) > 0});
  }
  return covariates;
}

std::vector<std::string> unused_columns(const Model& model, const Records& records) {
  std::vector<std::string> names;
  if (records.empty()) return names;
  for (const std::size_t column : records.table().other_columns) {
    const std::string& name = records.table().names[column];
    if (!find_name(name, model.parameters())) names.push_back(name);
  }
  return names;
}

double number_in(const RecordTable& table, std::size_t row, std::size_t column) {
  const RecordTable::Cell cell = table.in_column(row, column);
  if (cell.word() > 0)
    table.refuse(
        row, fmt::format("{} must be a number, but is {}", table.names[column], quote(table.text_of(cell))));
  return cell.number;
}

double first_value(const RecordTable& table, std::size_t subject, std::size_t column) {
  for (std::size_t row = table.first_rows[subject]; row < table.first_rows[subject + 1]; ++row) {
    if (const double value = number_in(table, row, column); !std::isnan(value)) return value;
  }
  table.refuse(table.first_rows[subject], fmt::format("ID {} has no value of {} in any of its records",
                                                      quote(table.ids[subject]), quote(table.names[column])));
}

Model with_subject_parameter(const Model& model, const Options& options) {
  if (options.records.empty() || std::ranges::count(model.parameters(), subject_parameter) > 0) return model;
  Definition extended = model.definition();
  extended.add_parameter(subject_parameter, Graph::zero);
  return Model(std::move(extended));
}

Sweep with_subjects(const Model& model, const Sweep& sweep, const Options& options) {
  const auto& dimensions = sweep.dimensions();
  if (options.records.empty() || (!dimensions.empty() && dimensions[0]->variables[0] == subject_parameter))
    return sweep;
  const RecordTable& table = options.records.table();
  NumberColumns numbers = {{subject_parameter, std::vector<double>(table.ids.size())}};
  std::iota(numbers[0].second.begin(), numbers[0].second.end(), 0);
  // The options of a mechanism decide which parameters it has.
  const Definition& own = model.definition();
  std::optional<Definition> driven =
      own.is_gas && own.as_driven ? own.as_driven(Drivers::of(options)) : std::nullopt;
  const Model named = driven ? Model(std::move(*driven)) : model;
  for (const Covariate& covariate : covariates_of(named, options.records)) {
    require_one_source(named, sweep, options, covariate);
    numbers.push_back({named.parameters()[covariate.parameter], {}});
    for (std::size_t subject = 0; subject < table.ids.size(); ++subject)
      numbers.back().second.push_back(first_value(table, subject, covariate.column));
  }
  LabelColumns labels = {{"ID", table.ids}};
  const auto is_joined = [](const std::shared_ptr<const Dimension>& dimension) {
    return id_label_of(*dimension).has_value();
  };
  for (const auto& dimension : dimensions) {
    if (is_joined(dimension)) join_table(Sweep().add(dimension), table.ids, numbers, labels);
  }

  Sweep result;
  for (const auto& [name, value] : sweep.settings()) result.set(name, value);
  result.table(std::move(numbers), std::move(labels));
  for (const auto& dimension : dimensions) {
    if (!is_joined(dimension)) result.add(dimension);
  }
  return result;
}

double end_of_subject(const Options& options, std::size_t subject) {
  if (!options.ends_with_records) return *options.t_end;
  return std::max({options.records.table().end_of(subject), options.reduce_to.value_or(-HUGE_VAL),
                   options.save_at.empty() ? -HUGE_VAL : options.save_at.back()});
}

}  // namespace stiffsweep
