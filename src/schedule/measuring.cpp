// Implements the part of a schedule that compares a model with measurements.
#include "schedule/measuring.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "stiffsweep/error.hpp"

namespace stiffsweep {

void Measuring::attach(Definition& model, const Options& options) {
  std::vector<NodeId> measured;
  for (const Data::Column& column : options.data.columns())
    measured.push_back(model.column(column.name, "--data"));
  if (!options.observe.empty()) measured.push_back(model.column(options.observe, "--observe"));
  if (measured.empty()) return;

  const Term sum{&model.graph, model.add_variable(Graph::zero)}, zero = sum.constant(0),
                                                                 one = sum.constant(1);
  for (ScheduledSlot* slot : {&is_due_slot_, &more_follow_slot_, &rest_slot_})
    *slot = ScheduledSlot::add_to(model);
  const Term is_due = is_due_slot_.term;
  Term misfit = rest_slot_.term;
  for (const NodeId value : measured) {
    Column& column = columns_.emplace_back();
    for (ScheduledSlot* slot : {&column.weight_slot, &column.mean_slot}) *slot = ScheduledSlot::add_to(model);
    const Term weight = column.weight_slot.term, distance = Term{&model.graph, value} - column.mean_slot.term;
    // A column that is not measured at this time is skipped, since its value may be NaN.
    misfit = misfit + weight.select(weight * distance * distance, zero);
  }
  Term is_ready = is_due;
  if (model.differential < model.states.size()) {
    // The measurement waits for one more round of jumps, so that the algebraic states can first follow a
    // switch at this very time.
    const Term waited = sum.constant(2);
    model.jumps.push_back(
        {is_due.equals(one).id, {{is_due.id, waited.id}}, kernel::JumpKind::silent, /*is_scheduled=*/true});
    is_ready = is_due.equals(waited);
  }
  model.jumps.push_back({is_ready.id,
                         {{is_due.id, Graph::zero}, {sum.id, (sum + misfit).id}},
                         kernel::JumpKind::measurement,
                         /*is_scheduled=*/true});
  // chi2 is NaN for a system that stops before its last measurement. The NaN is a factor, so that it reaches
  // the derivatives too.
  model.output_values.push_back(
      (sum * (is_due || more_follow_slot_.term).select(sum.constant(std::nan("")), one)).id);
}

void Measuring::begin(std::span<const Act> acts) {
  if (!columns_.empty()) to_come_ = std::ranges::count(acts, Act::Kind::measurement, &Act::kind);
}

/// Merges a measurement into its column, by West's update of a weighted mean and its sum of squares.
void Measuring::take(const Act& act) {
  Column& column = columns_[act.target];
  const double weight = 1 / (act.sigma * act.sigma), distance = act.value - column.mean;
  const double share = weight / (column.weight + weight);
  rest_ += column.weight * share * distance * distance;
  column.mean += share * distance;
  column.weight += weight;
  is_due_ = true;
  --to_come_;
}

void Measuring::close_stop(SlotRow& row) {
  if (columns_.empty()) return;
  row[is_due_slot_.number] = std::exchange(is_due_, false) ? 1 : 0;
  row[more_follow_slot_.number] = to_come_ > 0 ? 1 : 0;
  row[rest_slot_.number] = std::exchange(rest_, 0);
  for (Column& column : columns_) {
    row[column.weight_slot.number] = std::exchange(column.weight, 0);
    row[column.mean_slot.number] = std::exchange(column.mean, 0);
  }
}

void add_measurements(const Data& data, const RunClock& clock, std::vector<Act>& acts) {
  for (std::uint32_t k = 0; k < data.columns().size(); ++k) {
    const Data::Column& column = data.columns()[k];
    for (std::size_t row = 0; row < data.times().size(); ++row) {
      if (std::isnan(column.values[row])) continue;
      const double time = clock.at(data.times()[row]);
      if (!clock.is_inside(time)) {
        throw InputError(
            fmt::format("--data has a measurement at t = {}, outside the interval from {} to {}; see "
                        "--t-start and --t-end",
                        data.times()[row], clock.direction * clock.start, clock.direction * clock.end));
      }
      acts.push_back({time, Act::Kind::measurement, Act::last, k, 0, column.values[row], column.sigmas[row]});
    }
  }
}

}  // namespace stiffsweep
