// Finds the tables and limits that are beyond the range or the resolution of floats.
#include "job/floats.hpp"

#include <algorithm>
#include <cmath>

namespace stiffsweep {
namespace {

/// Rounding changes a float by up to this share of itself.
constexpr double rounding_of_floats = 0x1p-24;

/// Floats reach 1e38 and 1e-38, but a weight is still to be multiplied by a square.
bool is_extreme(double value) { return value != 0 && (value < 1e-20 || value > 1e20); }

bool has_extreme_weights(const Data::Column& column) {
  double largest_term = 0;
  for (std::size_t i = 0; i < column.values.size(); ++i) {
    if (std::isnan(column.values[i])) continue;
    if (is_extreme(std::pow(column.sigmas[i], -2))) return true;
    largest_term = std::max(largest_term, std::pow(column.values[i] / column.sigmas[i], 2));
  }
  return is_extreme(largest_term);
}

/// Each step rounds the states. The error control takes steps that are long enough for that not to matter,
/// but steps that are forced on it may each change a state by less than one rounding.
bool forces_too_many_steps(const Schedule& schedule, const Options& options) {
  constexpr double harmless_steps = 1000, most_tolerances = 3;
  const double span = std::abs(*options.t_end - *options.t_start),
               steps = static_cast<double>(schedule.stops()) + span / options.max_step.value_or(HUGE_VAL);
  return steps > harmless_steps && steps * rounding_of_floats > most_tolerances * options.rtol;
}

bool has_close_times(const Schedule& schedule) {
  constexpr double least_roundings = 128;
  const auto are_close = [](double earlier, double later) {
    return later - earlier < least_roundings * rounding_of_floats * std::abs(later);
  };
  return std::ranges::adjacent_find(schedule.times, are_close) != schedule.times.end();
}

}  // namespace

std::string what_floats_would_lose(Definition model, const std::vector<Followed>& series, Options options) {
  options.precision = Precision::f64;
  const Schedule schedule = attach_schedule(model, series, options);
  if (std::ranges::any_of(options.data.columns(), has_extreme_weights)) return "the weights of the data";
  if (has_close_times(schedule)) return "the distance between two times of the tables";
  return forces_too_many_steps(schedule, options) ? "the small changes of so many short steps" : "";
}

}  // namespace stiffsweep
