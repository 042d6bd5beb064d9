// Checks input series, doses and measurements, whatever their source, and describes each table by a digest.
#include "stiffsweep/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"
#include "support/hash.hpp"
#include "support/text.hpp"

namespace stiffsweep {
namespace {

void check_row_count(std::size_t rows) {
  if (rows == 0) throw InputError("the table has no rows");
  if (rows > limits::table_rows) throw InputError("a table may have at most 1e7 rows");
}

void check_row(bool holds, std::size_t row, const char* problem) {
  if (!holds) throw InputError(fmt::format("row {}: {}", row + 1, problem));
}

void append_bytes(std::string& bytes, double value) {
  value += 0;  // This turns -0 into 0, since they are the same number.
  bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
}

}  // namespace

Series::Series(std::vector<double> times, std::vector<double> values, Interpolation interpolation)
    : interpolation_(interpolation) {
  if (times.size() != values.size())
    throw InputError(fmt::format("a series has {} times, but {} values", times.size(), values.size()));
  check_row_count(times.size());
  Knots knots;
  for (std::size_t i = 0; i < times.size(); ++i) {
    check_row(std::isfinite(times[i]), i, "the time is missing, or not finite");
    check_row(!std::isinf(values[i]), i, "a value is not finite");
    if (i > 0 && times[i] < times[i - 1]) {
      throw InputError(fmt::format("row {}: the time {} follows {}; sort the rows by time", i + 1, times[i],
                                   times[i - 1]));
    }
    if (std::isnan(values[i])) continue;
    knots.times.push_back(times[i]);
    knots.values.push_back(values[i]);
  }
  if (knots.times.empty()) throw InputError("every value of the series is missing");
  knots_ = std::make_shared<const Knots>(std::move(knots));
}

std::string Series::description() const {
  std::string bytes;
  for (const std::vector<double>* column : {&times(), &values()}) {
    for (const double value : *column) append_bytes(bytes, value);
  }
  return fmt::format("{} knots{}, digest {}", times().size(),
                     interpolation_ == Interpolation::hold ? ", held" : "", digest(bytes));
}

Doses::Doses(std::vector<Dose> rows) {
  check_row_count(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const Dose& dose = rows[i];
    check_row(std::isfinite(dose.time), i, "the time is missing, or not finite");
    check_row(!dose.state.empty(), i, "the state is missing");
    check_row(std::isfinite(dose.amount), i, "the amount is missing, or not finite");
    check_row(dose.duration >= 0 && std::isfinite(dose.duration), i, "the duration must be 0 or more");
    check_row(dose.every >= 0 && std::isfinite(dose.every), i, "'every' must be 0 or more");
    check_row(dose.rate >= 0 && std::isfinite(dose.rate), i, "the rate must be 0 or more");
    const auto is_formula = [&](Dose::Cell cell) {
      return std::ranges::count(dose.formulas, cell, &Dose::Formula::cell) > 0;
    };
    check_row(!((dose.rate > 0 || is_formula(Dose::Cell::rate)) &&
                (dose.duration > 0 || is_formula(Dose::Cell::duration))),
              i, "give an infusion its duration or its rate, and not both");
    check_row(dose.count != 0, i, "the count includes the first dose, so it is at least 1");
    check_row(dose.every > 0 || is_formula(Dose::Cell::every) || dose.count.value_or(1) == 1, i,
              "a count above 1 needs 'every'");
  }
  rows_ = std::make_shared<const std::vector<Dose>>(std::move(rows));
}

std::string Doses::description() const {
  if (rows().empty()) return "";
  std::string bytes;
  for (const Dose& dose : rows()) {
    const auto count = static_cast<double>(dose.count.value_or(dose.every > 0 ? 0 : 1));
    for (const double value : {dose.time, dose.amount, dose.duration, dose.every, count})
      append_bytes(bytes, value);
    bytes += dose.state + '\n' + dose.parameter + '\n';
    // A rate and formulas enter the digest only if a dose has them. A table without them thus keeps the
    // digest that older stores have recorded.
    if (dose.rate > 0) append_bytes(bytes, dose.rate);
    for (const auto& [cell, text] : dose.formulas)
      bytes += fmt::format("{} {} {}\n", static_cast<int>(cell), dose.count.has_value(), text);
  }
  return fmt::format("{} rows, digest {}", rows().size(), digest(bytes));
}

Data::Data(std::vector<double> times, std::vector<Column> columns) {
  check_row_count(times.size());
  if (columns.empty()) throw InputError("no column holds measurements");
  for (std::size_t i = 0; i < times.size(); ++i)
    check_row(std::isfinite(times[i]), i, "the time is missing, or not finite");
  for (Column& column : columns) {
    if (std::ranges::count(columns, column.name, &Column::name) > 1)
      throw InputError(quote(column.name) + " appears twice");
    if (column.sigmas.empty()) column.sigmas.assign(times.size(), 1);
    if (column.values.size() != times.size() || column.sigmas.size() != times.size())
      throw InputError(quote(column.name) + " needs a value, and a sigma if any, for each time");
    for (std::size_t i = 0; i < times.size(); ++i) {
      // All NaNs get the same bits, whatever their sign was.
      if (std::isnan(column.values[i])) column.values[i] = std::nan("");
      if (std::isnan(column.values[i]) || std::isnan(column.sigmas[i])) column.sigmas[i] = 1;
      check_row(!std::isinf(column.values[i]), i, "a measurement is infinite");
      check_row(column.sigmas[i] > 0 && std::isnormal(column.sigmas[i] * column.sigmas[i]), i,
                "a sigma must be positive and finite, between about 1e-153 and 1e154");
    }
  }
  table_ = std::make_shared<const Table>(Table{std::move(times), std::move(columns)});
}

std::string Data::description() const {
  if (empty()) return "";
  std::string bytes;
  for (const double time : times()) append_bytes(bytes, time);
  for (const Column& column : columns()) {
    bytes += column.name + '\n';
    for (const std::vector<double>* numbers : {&column.values, &column.sigmas}) {
      for (const double number : *numbers) append_bytes(bytes, number);
    }
  }
  return fmt::format("{} rows, digest {}", times().size(), digest(bytes));
}

}  // namespace stiffsweep
