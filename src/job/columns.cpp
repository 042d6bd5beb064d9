// Gives the dimensions and columns of the results distinct names.
#include <algorithm>
#include <set>

#include "job/job.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"
#include "sweep/names.hpp"

namespace stiffsweep {
namespace {

/// A name that is taken gets _2, _3, ... The fixed columns keep theirs: those of the run's result fields, and
/// the counters whether or not the run has them.
class DistinctNames {
 public:
  /// `layout` has no names of the user's yet.
  explicit DistinctNames(const Layout& layout) : taken_{"system", "t"} {
    for (const ResultField& field : result_fields()) {
      for (const Layout::Variable& column : field.columns(layout).written) taken_.insert(column.name);
    }
    for (int i = 0; i < counter_count; ++i) taken_.emplace(name_of(static_cast<Counter>(i)));
  }

  std::string operator()(const std::string& wanted) {
    std::string name = wanted;
    for (int suffix = 2; !taken_.insert(name).second; ++suffix) name = wanted + "_" + std::to_string(suffix);
    return name;
  }

 private:
  std::set<std::string> taken_;
};

}  // namespace

void name_columns(Layout& layout, const std::vector<std::size_t>& slots, Stored stored) {
  const Model& model = layout.model;
  DistinctNames distinct(layout);
  for (const std::string& state : model.states()) layout.states.push_back(distinct(state));
  const InputNames inputs(model);
  for (const std::size_t slot : slots) layout.swept.push_back(distinct(inputs.column(slot)));
  std::vector<std::string> columns = layout.states;
  for (const std::string& output : model.outputs()) columns.push_back(distinct(output));
  for (const std::string& summary : layout.options.reduce) layout.summaries.push_back(distinct(summary));

  std::vector<bool> selected(columns.size(), layout.options.select.empty());
  for (const std::string& name : layout.options.select) {
    if (!find_name(name, layout.summaries))
      selected[require_name(name, columns, "a state or output of the model")] = true;
  }
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (selected[i]) layout.variables.push_back({columns[i], layout.stored.size()});
    if (selected[i] || stored == Stored::all) layout.stored.push_back(i);
  }

  const auto& dimensions = layout.sweep.dimensions();
  for (const auto& dimension : dimensions) {
    for (const std::string& label : dimension->labels) layout.labels.push_back(distinct(label));
    const std::string name = dimension->is_axis() ? layout.swept[layout.extent_of_swept.size()]
                             : dimensions.size() == 1
                                 ? "system"
                                 : distinct(dimension->kind == Dimension::Kind::table ? "row" : "sample");
    layout.extent_of_swept.insert(layout.extent_of_swept.end(), dimension->variables.size(),
                                  layout.extents.size());
    layout.extents.push_back({.name = name,
                              .size = dimension->size,
                              .is_axis = dimension->is_axis(),
                              .logarithmic = dimension->kind == Dimension::Kind::logarithmic_axis});
  }
  if (dimensions.empty()) layout.extents.push_back({.name = "system", .size = 1});
}

std::string_view name_of(Status status) {
  constexpr std::string_view names[status_count] = {
      "ok",         "stopped",         "max_steps", "step_too_small", "newton_failed",
      "not_finite", "too_many_events", "doubtful"};
  return names[static_cast<std::size_t>(status)];
}

std::string_view name_of(Doubt doubt) {
  constexpr std::string_view names[doubt_count] = {"none",       "instability", "growth_below_atol",
                                                   "below_atol", "summary",     "accuracy"};
  return names[static_cast<std::size_t>(doubt)];
}

std::string_view name_of(Counter counter) {
  constexpr std::string_view names[counter_count] = {
      "steps", "error_failures", "newton_failures", "rhs_evals", "jacobians", "factorizations", "solves"};
  return names[static_cast<std::size_t>(counter)];
}

}  // namespace stiffsweep
