// The part of a schedule that compares a model with data.
#include "job/measuring.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/term.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {

Measuring::Measuring(Definition& model, const Data& data, const RunClock& clock)
    : data_(data), clock_(clock) {
  if (data.empty()) return;
  sum_ = model.add_variable(Graph::zero);
  for (std::size_t row = 0; row < data.times().size(); ++row) {
    if (std::ranges::all_of(data.columns(),
                            [&](const Data::Column& column) { return std::isnan(column.values[row]); }))
      continue;
    if (!clock.is_inside(time_of(row))) {
      throw InputError(fmt::format(
          "--data has a measurement at t = {}, outside the interval from {} to {}; see --t-start and --t-end",
          data.times()[row], clock.direction * clock.start, clock.direction * clock.end));
    }
    rows_.push_back(row);
  }
  std::ranges::stable_sort(rows_, {}, [&](std::size_t row) { return time_of(row); });
}

void Measuring::attach(Definition& model) const {
  if (data_.empty()) return;
  const auto variable = [&] { return Term{&model.graph, model.add_scheduled()}; };
  const Term sum{&model.graph, sum_}, zero = sum.constant(0), one = sum.constant(1);
  const Term is_due = variable(), more_follow = variable();
  Term misfit = variable();
  for (const Data::Column& column : data_.columns()) {
    const Term weight = variable(),
               distance = Term{&model.graph, model.column(column.name, "--data")} - variable();
    misfit = misfit + weight.select(weight * distance * distance, zero);  // what is not measured may be NaN
  }
  Term is_ready = is_due;
  if (model.differential < model.states.size()) {
    // One more round lets the constraints follow a switch at this very time.
    const Term waited = sum.constant(2);
    model.jumps.push_back(
        {is_due.equals(one).id, {{is_due.id, waited.id}}, kernel::JumpKind::silent, /*is_scheduled=*/true});
    is_ready = is_due.equals(waited);
  }
  model.jumps.push_back({is_ready.id,
                         {{is_due.id, Graph::zero}, {sum_, (sum + misfit).id}},
                         kernel::JumpKind::measurement,
                         /*is_scheduled=*/true});
  // As a factor, the NaN of a system that stops early reaches the derivatives too.
  model.output_values.push_back((sum * (is_due || more_follow).select(sum.constant(std::nan("")), one)).id);
}

void Measuring::add_stops(std::vector<double>& stops) const {
  for (const std::size_t row : rows_) stops.push_back(time_of(row));
}

void Measuring::append_cells(double until, std::vector<double>& row) {
  if (data_.empty()) return;
  const std::size_t first = next_;
  while (next_ < rows_.size() && time_of(rows_[next_]) <= until) ++next_;
  row.insert(row.end(), {next_ > first ? 1.0 : 0.0, next_ < rows_.size() ? 1.0 : 0.0, 0.0});
  const std::size_t rest = row.size() - 1;
  for (const Data::Column& column : data_.columns()) {
    double total = 0, mean = 0;
    for (const std::size_t i : std::span(rows_).subspan(first, next_ - first)) {
      if (std::isnan(column.values[i])) continue;
      // West's update of a weighted mean and its sum of squares.
      const double weight = 1 / (column.sigmas[i] * column.sigmas[i]), distance = column.values[i] - mean;
      const double share = weight / (total + weight);
      row[rest] += total * share * distance * distance;
      mean += share * distance;
      total += weight;
    }
    row.insert(row.end(), {total, mean});
  }
}

}  // namespace stiffsweep
