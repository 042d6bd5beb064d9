// Finds out whether a run has constants, tables or limits that are beyond the range or the resolution of
// floats.
#include "job/floats.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stiffsweep {
namespace {

/// The largest relative error of rounding a number to a float.
constexpr double rounding_of_floats = 0x1p-24;

/// The least relative distance at which floats can tell two numbers apart well.
constexpr double least_distance = 128 * rounding_of_floats;

/// The error, as a multiple of rtol, that floats are allowed to add to a result.
constexpr double most_tolerances = 3;

/// Returns whether a weight or a term of the misfit is too large or too small for floats. Floats range from
/// 1e-38 to 1e38, but a weight is multiplied by a squared residual, and so needs room to spare.
bool is_extreme(double value) { return value != 0 && (value < 1e-20 || value > 1e20); }

bool has_extreme_weights(const Data::Column& column) {
  double largest_term = 0;
  for (std::size_t i = 0; i < column.values.size(); ++i) {
    if (std::isnan(column.values[i])) continue;
    if (is_extreme(std::pow(column.sigmas[i], -2)) ||
        column.sigmas[i] < least_distance * std::abs(column.values[i]))
      return true;
    largest_term = std::max(largest_term, std::pow(column.values[i] / column.sigmas[i], 2));
  }
  return is_extreme(largest_term);
}

/// Returns the measurements of --observe, in the form that a column of --data has.
Data::Column observed_column(const Options& options) {
  Data::Column column;
  for (std::size_t row = 0; !options.observe.empty() && row < options.records.table().rows(); ++row) {
    const RecordTable& table = options.records.table();
    if (table.kinds[row] != RecordTable::Kind::observation) continue;
    column.values.push_back(table.at(row, RecordTable::value).number);
    column.sigmas.push_back(table.at(row, RecordTable::sigma).number_or(1));
  }
  return column;
}

/// Returns whether the schedule, --step or --max-step force so many steps that their rounding errors matter.
/// Each step rounds the states. The error control chooses steps that are long enough for that to be harmless,
/// but a forced step may change a state by less than one rounding error.
bool forces_too_many_steps(const Schedule& schedule, const Options& options) {
  constexpr double harmless_steps = 1000;
  const double span = std::abs(*options.t_end - *options.t_start),
               steps = static_cast<double>(schedule.stops) +
                       span / options.step.value_or(options.max_step.value_or(HUGE_VAL));
  return steps > harmless_steps && steps * rounding_of_floats > most_tolerances * options.rtol;
}

/// Returns whether floats would merge a time of the tables with its neighbour or with an output time, or
/// would change the length of a pulse by more than the tolerances allow.
bool has_close_times(const Schedule& schedule, const Options& options) {
  const auto are_close = [](double earlier, double later) {
    return later > earlier && later - earlier < least_distance * std::abs(later);
  };
  const auto are_distorted = [&](double earlier, double later) {
    const double in_floats = static_cast<float>(later) - static_cast<float>(earlier);
    return later > earlier && std::abs(in_floats - (later - earlier)) >
                                  std::max(most_tolerances * options.rtol, 1e-4) * (later - earlier);
  };
  const std::vector<double>& times = schedule.times;
  std::vector<double> sorted = times;  // With several subjects, the times are not sorted.
  std::ranges::sort(sorted);
  const auto precedes_a_stop = [&](double t) {
    const double clock = *options.t_end < *options.t_start ? -t : t;
    // A stop that differs from the output time only by the rounding of doubles counts as the same time.
    const auto next = std::ranges::upper_bound(sorted, clock + 1e-14 * std::abs(clock));
    return next != sorted.end() && are_close(clock, *next);
  };
  return std::ranges::adjacent_find(times, are_close) != times.end() ||
         std::ranges::adjacent_find(times, are_distorted) != times.end() ||
         std::ranges::any_of(options.save_at, precedes_a_stop);
}

/// Returns whether a rate has a factor that would become 0 or infinite in floats, such as a constant of
/// 1e-54.
bool has_extreme_factor(const Definition& model) {
  const auto is_beyond_floats = [&](NodeId id) {
    const Node node = model.graph[id];
    const double size = std::abs(node.op == Op::constant    ? node.value
                                 : node.is(Slot::parameter) ? model.parameter_values[node.index()]
                                                            : 1);
    return size > 0 && std::isfinite(size) &&
           (size < std::numeric_limits<float>::min() || size > std::numeric_limits<float>::max());
  };
  std::vector<NodeId> formulas = model.rhs;
  for (const Event::Assignment& computed : model.computed_parameters) formulas.push_back(computed.value);
  return std::ranges::any_of(model.graph.needed_by(formulas), [&](NodeId id) {
    const Node node = model.graph[id];
    return (node.op == Op::multiply || node.op == Op::divide) &&
           (is_beyond_floats(node.operand[0]) || is_beyond_floats(node.operand[1]));
  });
}

}  // namespace

std::string what_floats_would_lose(Definition model, ScheduledInputs inputs, Options options) {
  if (has_extreme_factor(model)) return "a constant of the model";
  options.precision = Precision::f64;
  inputs.keeps_times = true;
  const Schedule schedule = attach_schedule(model, inputs, options);
  if (schedule.has_timed_doses) return "the times of doses that are formulas";
  if (std::ranges::any_of(options.data.columns(), has_extreme_weights) ||
      has_extreme_weights(observed_column(options)))
    return "the weights of the data";
  if (has_close_times(schedule, options)) return "the distance between two times of the tables";
  return forces_too_many_steps(schedule, options) ? "the small changes of so many short steps" : "";
}

}  // namespace stiffsweep
