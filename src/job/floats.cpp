// Finds the constants, tables and limits that are beyond the range or the resolution of floats.
#include "job/floats.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stiffsweep {
namespace {

/// Rounding changes a float by up to this share of itself.
constexpr double rounding_of_floats = 0x1p-24;

/// Two numbers need at least this share of their size between them, for floats to tell them apart well.
constexpr double least_distance = 128 * rounding_of_floats;

/// Floats may cost a result up to this many times rtol.
constexpr double most_tolerances = 3;

/// Floats reach 1e38 and 1e-38. A weight is multiplied by a squared residual, so it needs room to spare.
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

/// Returns the measurements of --observe.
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

/// Each step rounds the states. The error control takes steps that are long enough for that not to matter,
/// but steps that are forced on it may each change a state by less than one rounding.
bool forces_too_many_steps(const Schedule& schedule, const Options& options) {
  constexpr double harmless_steps = 1000;
  const double span = std::abs(*options.t_end - *options.t_start),
               steps = static_cast<double>(schedule.stops) +
                       span / options.step.value_or(options.max_step.value_or(HUGE_VAL));
  return steps > harmless_steps && steps * rounding_of_floats > most_tolerances * options.rtol;
}

/// Whether floats would merge a time of the tables with its neighbour or with an output time, or change the
/// length of a pulse by more than the tolerances allow.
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
  std::vector<double> sorted = times;  // Those of several subjects are not.
  std::ranges::sort(sorted);
  const auto precedes_a_stop = [&](double t) {
    const double clock = *options.t_end < *options.t_start ? -t : t;
    // A stop that differs only by the rounding of doubles is the same moment.
    const auto next = std::ranges::upper_bound(sorted, clock + 1e-14 * std::abs(clock));
    return next != sorted.end() && are_close(clock, *next);
  };
  return std::ranges::adjacent_find(times, are_close) != times.end() ||
         std::ranges::adjacent_find(times, are_distorted) != times.end() ||
         std::ranges::any_of(options.save_at, precedes_a_stop);
}

/// Whether a rate has a factor that would become 0 or infinite, as a rate constant of 1e-54 does.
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
