// Gives the dimensions and columns of the results distinct names.
#include <algorithm>
#include <numeric>
#include <set>
#include <unordered_set>
#include <utility>

#include "job/job.hpp"
#include "job/reductions.hpp"
#include "stiffsweep/error.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"
#include "sweep/names.hpp"

namespace stiffsweep {
namespace {

constexpr std::string_view misfit_name = "chi2", exponent_name = "lyapunov";

bool has_misfit(const Options& options) { return !options.data.empty() || !options.observe.empty(); }

/// Hands out distinct names, by appending _2, _3 and so on to a name that is already taken. The library's own
/// columns keep their names, so those are reserved first: the result fields of this run, and the counters
/// whether or not the run has them.
class DistinctNames {
 public:
  /// Reserves the library's own names. `layout` must not yet hold any names that come from the user.
  explicit DistinctNames(const Layout& layout) : taken_{"system", "t"} {
    for (const ResultField& field : result_fields()) {
      for (const Layout::Variable& column : field.written(layout)) taken_.insert(column.name);
    }
    if (has_misfit(layout.options)) taken_.emplace(misfit_name);
    if (layout.options.lyapunov) taken_.emplace(exponent_name);
    if (!layout.options.records.empty()) taken_.insert({"ID", "subject", "observation"});
    if (!layout.options.sensitivity.empty()) taken_.emplace("wrt");
    for (int i = 0; i < counter_count; ++i) taken_.emplace(name_of(static_cast<Counter>(i)));
  }

  std::string operator()(const std::string& wanted) {
    std::string name = wanted;
    for (int suffix = 2; !taken_.insert(name).second; ++suffix) name = wanted + "_" + std::to_string(suffix);
    return name;
  }

 private:
  std::unordered_set<std::string> taken_;
};

std::vector<std::string> states_and_outputs_of(const Definition& model) {
  std::vector<std::string> names = model.states;
  names.insert(names.end(), model.outputs.begin(), model.outputs.end());
  return names;
}

/// Returns the positions of the selected states and outputs in `columns`, which lists the distinct names of
/// all of them. A model with named quantities, such as one from SBML, keeps the order in which they were
/// selected. Any other model keeps its own order.
std::vector<std::size_t> selected_columns(const Layout& layout, const std::vector<std::string>& columns) {
  const Definition& model = layout.model.definition();
  const bool as_named = !model.quantities.empty();
  std::vector<std::size_t> selected;
  if (!as_named && layout.options.select.empty()) {
    selected.resize(columns.size());
    std::iota(selected.begin(), selected.end(), 0);
    return selected;
  }
  const std::vector<std::string> known = as_named ? states_and_outputs_of(model) : columns;
  for (const std::string& name : layout.options.select.empty() ? model.columns : layout.options.select) {
    if (!layout.options.select.empty() && find_name(name, layout.summaries)) continue;
    const std::size_t i = require_name(name, known, "a state or output of the model");
    if (std::ranges::count(selected, i) == 0) selected.push_back(i);
  }
  if (!as_named) std::ranges::sort(selected);
  return selected;
}

/// Appends the derivatives to the layout's variables and summaries. In Layout::stored they are numbered like
/// further outputs, starting at `first`.
void name_derivatives(Layout& layout, std::size_t first, DistinctNames& distinct) {
  const InputNames inputs(layout.model);
  for (const std::string& name : layout.options.sensitivity) {
    const std::string column = inputs.column(inputs.require(name));
    if (std::ranges::count(layout.wrt, column) > 0)
      throw InputError("--sensitivity names " + quote(name) + " twice");
    layout.wrt.push_back(column);
  }
  const auto derivative = [&](const std::string& of, const std::string& by) {
    return distinct("d(" + of + ")/d(" + by + ")");
  };
  for (const Layout::Variable& variable : std::vector(layout.variables)) {
    for (const std::string& by : layout.wrt) {
      layout.variables.push_back({derivative(variable.name, by), layout.stored.size()});
      layout.stored.push_back(first++);
    }
  }
  for (const std::string& summary : std::vector(layout.summaries)) {
    for (const std::string& by : layout.wrt) layout.summaries.push_back(derivative(summary, by));
  }
}

}  // namespace

void complete_names(Options& options, const Definition& model) {
  std::vector<std::string> with_commas;
  const auto note = [&](const std::string& name) {
    if (name.find(',') != name.npos) with_commas.push_back(lower_case(name));
  };
  std::ranges::for_each(model.parameters, note);
  for (const NamedQuantity& quantity : model.quantities) note(quantity.name);
  for (std::vector<std::string>* list :
       {&options.select, &options.reduce, &options.sensitivity, &options.nonnegative}) {
    for (auto item = list->begin(); item != list->end(); ++item) {
      // An item of --reduce has its kind before the name, and may have a level after it, as in
      // above:NAME@0.5.
      auto end = item + 1;
      for (const std::string& name : with_commas) {
        const std::ptrdiff_t pieces = 1 + std::ranges::count(name, ',');
        if (pieces > list->end() - item || pieces <= end - item) continue;
        const std::string joined = lower_case(join({item, item + pieces}, ","));
        if (joined.ends_with(name) || joined.find(name + "@") != joined.npos) end = item + pieces;
      }
      *item = join({item, end}, ",");
      list->erase(item + 1, end);
    }
  }
  for (const std::string& name : std::exchange(options.sensitivity, {})) {
    const auto group = model.groups.find(lower_case(name));
    std::ranges::copy(group == model.groups.end() ? std::vector{name} : group->second,
                      std::back_inserter(options.sensitivity));
  }
}

Model with_named_quantities(const Model& model, const Options& options) {
  if (model.definition().quantities.empty()) return model;
  Definition extended = model.definition();
  std::vector<std::string> quantities, named = options.select.empty() ? extended.columns : options.select;
  for (const NamedQuantity& quantity : extended.quantities) quantities.push_back(quantity.name);
  std::erase_if(named, [&](const std::string& name) { return find_name(name, options.reduce); });
  if (has_misfit(options)) std::erase(named, misfit_name);
  if (options.lyapunov) std::erase(named, exponent_name);
  for (const NamedQuantity& result : extended.final_results) std::erase(named, result.name);
  for (const std::string& summary : options.reduce) named.push_back(Reduction::parse(summary).quantity);
  if (!options.observe.empty()) named.push_back(options.observe);
  for (const Data::Column& column : options.data.columns()) named.push_back(column.name);

  // The outputs that no option names are dropped, since one of them might need a value that the model lacks.
  extended.outputs.clear();
  extended.output_values.clear();
  std::set<std::string> present(extended.states.begin(), extended.states.end());
  for (const std::string& name : named) {
    if (!present.insert(name).second) continue;
    extended.outputs.push_back(name);
    extended.output_values.push_back(
        extended.quantities[require_name(name, quantities, "an id of the model")].value);
  }
  return Model(std::move(extended));
}

std::vector<std::size_t> name_columns(Layout& layout, const std::vector<std::size_t>& swept, Stored stored) {
  const Model& model = layout.model;
  DistinctNames distinct(layout);
  for (const std::string& state : model.states()) layout.states.push_back(distinct(state));
  const InputNames inputs(model);
  for (const std::size_t input : swept) layout.swept.push_back(distinct(inputs.column(input)));
  std::vector<std::string> columns = layout.states;
  for (const std::string& output : model.outputs()) columns.push_back(distinct(output));
  for (const std::string& summary : layout.options.reduce) layout.summaries.push_back(distinct(summary));
  for (const NamedQuantity& result : model.definition().final_results)
    layout.summaries.push_back(distinct(result.name));
  if (has_misfit(layout.options)) layout.summaries.emplace_back(misfit_name);
  if (layout.options.lyapunov) layout.summaries.emplace_back(exponent_name);
  if (!layout.options.records.empty())
    layout.hidden_swept = 1 + covariates_of(model, layout.options.records).size();

  if (stored == Stored::all) {
    layout.stored.resize(columns.size());
    std::iota(layout.stored.begin(), layout.stored.end(), 0);
  }
  const std::vector<std::size_t> selected = selected_columns(layout, columns);
  for (const std::size_t i : selected) {
    layout.variables.push_back({columns[i], stored == Stored::all ? i : layout.stored.size()});
    if (stored != Stored::all) layout.stored.push_back(i);
  }
  name_derivatives(layout, columns.size(), distinct);

  const auto& dimensions = layout.sweep.dimensions();
  for (const auto& dimension : dimensions) {
    const bool has_subjects = layout.hidden_swept > 0 && layout.extents.empty();
    for (const std::string& label : dimension->labels)
      layout.labels.push_back(has_subjects && layout.labels.empty() ? label : distinct(label));
    const std::string name = dimension->is_axis()     ? layout.swept[layout.extent_of_swept.size()]
                             : dimensions.size() == 1 ? "system"
                             : has_subjects
                                 ? "subject"
                                 : distinct(dimension->kind == Dimension::Kind::table ? "row" : "sample");
    layout.extent_of_swept.insert(layout.extent_of_swept.end(), dimension->variables.size(),
                                  layout.extents.size());
    layout.extents.push_back({.name = name,
                              .size = dimension->size,
                              .is_axis = dimension->is_axis(),
                              .logarithmic = dimension->kind == Dimension::Kind::logarithmic_axis});
  }
  if (dimensions.empty()) layout.extents.push_back({.name = "system", .size = 1});
  return selected;
}

}  // namespace stiffsweep
