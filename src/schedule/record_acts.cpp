// Implements the part of a schedule that handles the covariates, resets and observations of a table of
// records.
#include "schedule/record_acts.hpp"

#include <fmt/format.h>

#include <cmath>
#include <utility>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {

RecordActs::RecordActs(const Options& options, std::vector<Covariate> covariates)
    : table_(options.records.table()),
      measures_(!options.observe.empty()),
      observes_records_(options.save_at.empty()),
      covariates_(std::move(covariates)),
      held_(covariates_.size()) {
  if (!measures_) return;
  if (!table_.columns[RecordTable::value]) throw InputError("--observe needs a column DV in the records");
  for (std::size_t column = 0; column < table_.names.size(); ++column) {
    const std::string name = lower_case(table_.names[column]);
    if (name == "cmt" || name == "dvid") require_one_kind(column);
  }
}

/// Returns whether the record has a measurement for --observe. Any MDV other than 0 leaves a measurement out,
/// and that includes NONMEM's 100 and 101.
bool RecordActs::is_measured(std::size_t row) const {
  return measures_ && table_.kinds[row] == RecordTable::Kind::observation &&
         !table_.at(row, RecordTable::missing).is_set() && !table_.at(row, RecordTable::value).is_empty();
}

/// Refuses measurements that differ in this column, which is CMT or DVID. A table may hold both a
/// concentration and an effect in its one column DV, and the sum of their misfits would mean nothing.
void RecordActs::require_one_kind(std::size_t column) const {
  std::optional<RecordTable::Cell> first;
  for (std::size_t row = 0; row < table_.rows(); ++row) {
    const RecordTable::Cell cell = table_.in_column(row, column);
    if (!is_measured(row) || !cell.is_set()) continue;
    if (!first) first = cell;
    if (cell.word() == first->word() && cell.number_or(0) == first->number_or(0)) continue;
    table_.refuse(
        row,
        fmt::format("--observe compares DV with one quantity, but {} is {} here and {} earlier; leave one "
                    "kind of measurement out with MDV 1",
                    table_.names[column], quote(table_.text_of(cell)), quote(table_.text_of(*first))));
  }
}

void RecordActs::attach_covariates(Definition& model, std::map<NodeId, NodeId>& formulas) {
  for (const Covariate& covariate : covariates_)
    formulas[model.graph.parameter(covariate.parameter)] =
        slots_.emplace_back(ScheduledSlot::add_to(model)).term.id;
}

/// An initial value may be given at run time, and then no formula can read it later. So a jump at the start
/// saves each state in a variable, and a reset restores it from there. If the initial value is a formula f in
/// covariates, the reset adds f(now) - f(start) to the saved value.
void RecordActs::attach_resets(Definition& model, std::size_t position,
                               const std::map<NodeId, NodeId>& formulas, const std::vector<bool>& is_given) {
  if (!table_.has_resets) return;
  Graph& graph = model.graph;
  reset_slot_ = ScheduledSlot::add_to(model);
  const NodeId is_unsaved = model.add_variable(Graph::one), is_due = reset_slot_.term.id;
  Jump save{is_unsaved, {{is_unsaved, Graph::zero}}, kernel::JumpKind::silent, /*is_scheduled=*/true},
      reset{is_due, {{is_due, Graph::zero}}, kernel::JumpKind::silent, /*is_scheduled=*/true};
  const std::vector<NodeId> now =
      graph.substitute(std::span(model.initial).first(model.differential), formulas);
  for (std::size_t i = 0; i < is_given.size(); ++i) {
    const Term saved{&graph, model.add_variable(Graph::zero)};
    const bool follows = !is_given[i] && now[i] != model.initial[i];
    save.assignments.push_back({saved.id, graph.state(i)});
    reset.assignments.push_back(
        {graph.state(i),
         follows ? (saved + (Term{&graph, now[i]} - Term{&graph, model.initial[i]})).id : saved.id});
  }
  model.jumps.insert(model.jumps.begin() + static_cast<std::ptrdiff_t>(position), {save, reset});
}

void RecordActs::begin(std::size_t subject, SlotRow& row) {
  for (std::size_t k = 0; k < covariates_.size(); ++k)
    row[slots_[k].number] = held_[k] = first_value(table_, subject, covariates_[k].column);
}

void RecordActs::add_acts(std::size_t row, const RunClock& clock, std::vector<Act>& acts) {
  const auto add = [&](Act::Kind kind, std::size_t target = 0, double value = 0, double sigma = 0) {
    acts.push_back({clock.at(table_.at(row, RecordTable::time).number), kind,
                    static_cast<std::uint32_t>(row + 1), static_cast<std::uint32_t>(target), 0, value,
                    sigma});
  };
  for (std::size_t k = 0; k < covariates_.size(); ++k) {
    const double value = number_in(table_, row, covariates_[k].column);
    if (std::isnan(value) || value == held_[k]) continue;
    if (covariates_[k].must_be_constant)
      table_.refuse(row, "the model feels the slope of " + quote(table_.names[covariates_[k].column]) +
                             ", so it may not jump");
    add(Act::Kind::covariate, k, held_[k] = value);
  }
  if (table_.kinds[row] >= RecordTable::Kind::reset) add(Act::Kind::reset);
  if (is_measured(row)) {
    const std::optional<std::size_t> column = table_.columns[RecordTable::sigma];
    const double sigma = RecordTable::Cell{column ? number_in(table_, row, *column) : 1}.number_or(1);
    if (!(sigma > 0 && std::isnormal(sigma * sigma)))
      table_.refuse(row, "SIGMA must be positive, between about 1e-153 and 1e154");
    add(Act::Kind::measurement, 0, number_in(table_, row, *table_.columns[RecordTable::value]), sigma);
  }
  if (observes_records_ && table_.kinds[row] == RecordTable::Kind::observation) add(Act::Kind::observation);
}

void RecordActs::take(const Act& act, SlotRow& row) {
  if (act.kind == Act::Kind::covariate) row[slots_[act.target].number] = act.value;
  is_reset_due_ = is_reset_due_ || act.kind == Act::Kind::reset;
}

void RecordActs::close_stop(SlotRow& row) {
  if (table_.has_resets) row[reset_slot_.number] = std::exchange(is_reset_due_, false) ? 1 : 0;
}

}  // namespace stiffsweep
