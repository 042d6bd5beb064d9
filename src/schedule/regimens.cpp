// Resolves the rows of doses against a model.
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

}  // namespace

RegimenReader::RegimenReader(Definition& model) : model_(model), by_number_(model.differential) {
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

/// A name that is no formula, such as multiplier:3, may still stand alone.
const ode::CellFormula& RegimenReader::formula(const std::string& text) {
  if (const auto known = formulas_.find(text); known != formulas_.end()) return known->second;
  if (const std::optional<NodeId> alone = find_constant(model_, text))
    return formulas_[text] = {0, 1, *alone};
  return formulas_[text] = ode::read_cell_formula(text, model_.graph, [&](const std::string& name) {
           if (const std::optional<NodeId> value = find_constant(model_, name)) return *value;
           throw InputError(quote(name) + " is not a number or a parameter" +
                            suggest(name, model_.parameters));
         });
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
  return regimen;
}

Regimen RegimenReader::of_dose(const Dose& dose, std::size_t row) try {
  Cells cells{{dose.time}, {dose.duration}, {dose.every}, {dose.rate}, {dose.amount}};
  const std::array places = {&cells.time, &cells.duration, &cells.every, &cells.rate};
  for (const auto& [cell, text] : dose.formulas) *places.at(static_cast<std::size_t>(cell)) = formula(text);
  if (!dose.parameter.empty()) {
    const CellFormula& multiplier = formula(dose.parameter);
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

/// As in rxode2 and mrgsolve, a dose without a CMT goes to the first state.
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
