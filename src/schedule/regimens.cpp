// Turns the rows of --doses and the doses among the records into regimens.
#include "schedule/regimens.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "stiffsweep/error.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

std::optional<NodeId> find_constant(Definition& model, const std::string& name) {
  const auto listed = std::ranges::find(model.quantities, name, &NamedQuantity::name);
  if (listed != model.quantities.end() && !model.graph[listed->value].varies()) return listed->value;
  if (name == "pi" && std::ranges::count(model.parameters, name) == 0)
    return model.graph.constant(std::numbers::pi);
  const std::optional<std::size_t> number = find_name(name, model.parameters);
  return number ? std::optional(model.graph.parameter(*number)) : std::nullopt;
}

bool changes_within_subject(const RecordTable& table, std::size_t column) {
  for (std::size_t subject = 0; subject < table.ids.size(); ++subject) {
    const double first = first_value(table, subject, column);
    for (std::size_t row = table.first_rows[subject]; row < table.first_rows[subject + 1]; ++row) {
      if (table.in_column(row, column).number_or(first) != first) return true;
    }
  }
  return false;
}

}  // namespace

RegimenReader::RegimenReader(Definition& model, const Records& records, std::span<const Covariate> covariates,
                             std::set<NodeId> followed)
    : model_(model), by_number_(model.differential), changing_(std::move(followed)) {
  for (const Covariate& covariate : covariates) {
    if (!changes_within_subject(records.table(), covariate.column)) continue;
    changing_.insert(
        held_.emplace_back(Held{covariate.column, model.graph.parameter(covariate.parameter)}).parameter);
  }
  const auto note_targets = [&](const auto& event) {
    for (const Event::Assignment& assignment : event.assignments) changing_.insert(assignment.target);
  };
  std::ranges::for_each(model.events, note_targets);
  std::ranges::for_each(model.jumps, note_targets);

  std::ranges::copy_if(model.quantities, std::back_inserter(targets_),
                       [](const NamedQuantity& quantity) { return quantity.state.has_value(); });
  for (std::size_t i = 0; i < model.differential && model.quantities.empty(); ++i)
    targets_.push_back({.name = model.states[i], .state = i});
  for (const NamedQuantity& target : targets_) {
    names_.push_back(target.name);
    const std::size_t state = *target.state;
    if (state < by_number_.size() && (!by_number_[state] || target.name == model.states[state]))
      by_number_[state] = &target;
  }
}

void RegimenReader::hold_covariates(const RecordTable& table, std::size_t row) {
  if (row + 1 < next_row_) next_row_ = next_subject_ = 0;
  for (; next_row_ <= row && !held_.empty(); ++next_row_) {
    if (next_row_ == table.first_rows[next_subject_]) {
      for (Held& held : held_) held.value = first_value(table, next_subject_, held.column);
      ++next_subject_;
    }
    for (Held& held : held_) held.value = table.in_column(next_row_, held.column).number_or(held.value);
  }
}

NodeId RegimenReader::value_of(const std::string& name) {
  const std::optional<NodeId> found = find_constant(model_, name);
  if (!found)
    throw InputError(quote(name) + " is not a number or a parameter" + suggest(name, model_.parameters));
  if (held_.empty()) return *found;
  std::map<NodeId, NodeId> numbers;
  for (const Held& held : held_) numbers[held.parameter] = model_.graph.constant(held.value);
  const NodeId at_record = model_.graph.substitute({&*found, 1}, numbers)[0];
  reads_held_ = reads_held_ || at_record != *found;
  return is_of_record_ ? at_record : *found;
}

/// Reads the text of a cell. A name that the parser would not accept, such as multiplier:3, may still stand
/// alone in a cell.
ode::CellFormula RegimenReader::formula(const std::string& text) {
  if (const auto known = formulas_.find(text); known != formulas_.end()) return known->second;
  reads_held_ = false;
  const CellFormula result = find_constant(model_, text)
                                 ? CellFormula::of_node(model_.graph, value_of(text))
                                 : ode::read_cell_formula(text, model_.graph, [&](const std::string& name) {
                                     return value_of(name);
                                   });
  if (!reads_held_) formulas_[text] = result;
  return result;
}

/// Throws an InputError if a formula for the times of a dose reads anything that changes during the run. If
/// an infusion's end moved while it ran, it would not deliver its amount.
void RegimenReader::require_constant(NodeId formula) {
  if (formula == Graph::zero || !constant_.insert(formula).second) return;
  for (const NodeId id : model_.graph.needed_by({&formula, 1})) {
    if (!changing_.contains(id)) continue;
    const Node node = model_.graph[id];
    throw InputError("the times of a dose may not depend on " +
                     (node.is(Slot::parameter) ? quote(model_.parameters[node.index()]) : "a quantity") +
                     ", which an event, an input or the records change during the run");
  }
}

Regimen RegimenReader::resolve(const NamedQuantity& target, Cells cells, std::optional<double> count) {
  Graph& graph = model_.graph;
  const auto number = [](const CellFormula& cell) { return cell.is_number() ? cell.offset : 0; };
  const auto whole = [&](const CellFormula& cell) {
    return cell.is_number() ? Graph::zero : cell.whole(graph).id;
  };
  if (std::min({number(cells.duration), number(cells.every), number(cells.rate)}) < 0)
    throw InputError("a duration, a rate or the time between doses is negative");

  Regimen regimen{.state = *target.state,
                  .unit = target.state_per_unit,
                  .amount = cells.amount.offset,
                  .time = cells.time.offset,
                  .duration = number(cells.duration),
                  .every = number(cells.every),
                  .duration_formula = whole(cells.duration),
                  .every_formula = whole(cells.every)};
  if (!cells.time.is_number()) regimen.shift = cells.time.without_offset(graph).id;
  const bool repeats = regimen.every > 0 || regimen.every_formula != Graph::zero;
  regimen.count = repeats ? count.value_or(HUGE_VAL) : 1;

  Term multiplier{&graph, Graph::one};
  if (!cells.amount.is_number()) {
    const bool is_product = cells.amount.offset == 0;
    multiplier.id = is_product ? cells.amount.node : whole(cells.amount);
    regimen.amount = is_product ? cells.amount.factor : 1;
    regimen.unit = (Term{&graph, regimen.unit} * multiplier).id;
  }

  // A rate of 0 stands for a bolus.
  const double size = std::abs(regimen.amount);
  if (!cells.rate.is_number()) {
    const bool is_product = cells.rate.offset == 0;
    const Term rate{&graph, is_product ? cells.rate.node : whole(cells.rate)};
    const Term length = rate.constant(is_product ? size / cells.rate.factor : size) * multiplier.abs() / rate;
    regimen.duration_formula = rate.select(length, rate.constant(0)).id;
  } else if (cells.rate.offset > 0 && multiplier.id != Graph::one) {
    regimen.duration_formula = (multiplier.constant(size / cells.rate.offset) * multiplier.abs()).id;
  } else if (cells.rate.offset > 0) {
    regimen.duration = size / cells.rate.offset;
  }
  for (const NodeId formula : {regimen.shift, regimen.duration_formula, regimen.every_formula})
    require_constant(formula);
  return regimen;
}

Regimen RegimenReader::of_dose(const Dose& dose, std::size_t row) try {
  is_of_record_ = false;
  Cells cells{{dose.time}, {dose.duration}, {dose.every}, {dose.rate}, {dose.amount}};
  const std::array places = {&cells.time, &cells.duration, &cells.every, &cells.rate};
  for (const auto& [cell, text] : dose.formulas) *places.at(static_cast<std::size_t>(cell)) = formula(text);
  if (!dose.parameter.empty()) {
    const CellFormula multiplier = formula(dose.parameter);
    cells.amount = {dose.amount * multiplier.offset, dose.amount * multiplier.factor, multiplier.node};
  }
  return resolve(targets_[require_name(dose.state, names_, "a differential state")], cells,
                 dose.count ? std::optional(static_cast<double>(*dose.count)) : std::nullopt);
} catch (const InputError& error) {
  throw InputError(fmt::format("--doses, row {}: {}", row + 1, error.what()));
}

ode::CellFormula RegimenReader::formula(const RecordTable& table, RecordTable::Cell cell) {
  return cell.word() > 0 ? formula(table.words[cell.word()]) : CellFormula{cell.number_or(0)};
}

/// Returns the target that a cell of the column CMT names. As in rxode2 and mrgsolve, a dose without a CMT
/// goes to the first state.
const NamedQuantity& RegimenReader::compartment(const RecordTable& table, RecordTable::Cell cell) {
  if (const std::uint32_t word = cell.word()) {
    by_word_.resize(table.words.size());
    if (!by_word_[word])
      by_word_[word] = &targets_[require_name(table.words[word], names_,
                                              "a differential state, as the CMT of a dose must be")];
    return *by_word_[word];
  }
  const double number = cell.number_or(1);
  const bool is_known =
      number >= 1 && number <= static_cast<double>(by_number_.size()) && number == std::floor(number);
  if (is_known && by_number_[static_cast<std::size_t>(number) - 1])
    return *by_number_[static_cast<std::size_t>(number) - 1];
  throw InputError(
      fmt::format("CMT {} is not a compartment; the differential states of the model count from 1 to {}",
                  number, by_number_.size()));
}

Regimen RegimenReader::of_record(const RecordTable& table, std::size_t row) try {
  is_of_record_ = true;
  if (table.has_formula(row)) hold_covariates(table, row);
  const std::uint32_t delay = table.delays.empty() ? 0 : table.delays[row];
  Cells cells{.time = delay > 0 ? formula(table.words[delay]) : CellFormula(),
              .every = {table.at(row, RecordTable::interval).number_or(0)},
              .rate = formula(table, table.at(row, RecordTable::rate)),
              .amount = formula(table, table.at(row, RecordTable::amount))};
  if (!cells.time.is_number()) cells.time = {0, 1, cells.time.whole(model_.graph).id};
  if (cells.time.offset < 0) throw InputError("the delay of a dose is negative");
  cells.time.offset += table.at(row, RecordTable::time).number;
  Regimen regimen = resolve(compartment(table, table.at(row, RecordTable::compartment)), cells,
                            1 + table.at(row, RecordTable::additional).number_or(0));
  regimen.is_delayed = regimen.shift != Graph::zero;
  return regimen;
} catch (const InputError& error) {
  table.refuse(row, error.what());
}

}  // namespace stiffsweep
