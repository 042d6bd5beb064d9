// Measures how far apart two solutions of one system are.
#include "run/differences.hpp"

#include <algorithm>
#include <cmath>

namespace stiffsweep {

bool shows_time_of_settling(const Layout& layout, const Layout::Variable& variable) {
  if (!layout.options.until_steady || !layout.options.save_at.empty()) return false;
  const Definition& model = layout.model.definition();
  const std::size_t stored = layout.stored[variable.column], output = stored - model.states.size();
  return stored >= model.states.size() && output < model.output_values.size() &&
         model.graph[model.output_values[output]].has(on_time);
}

double scaled_difference(const Job& job, const Chunk& chunk, std::size_t i, const Chunk& exact,
                         std::size_t j) {
  const Options& options = job.options();
  // The time at which a steady state is noticed depends on the tolerances. One solve may even reach the end
  // before it notices. So two solves under --until-steady need not end alike.
  const bool same_end = !options.until_steady;
  if (same_end && (chunk.status[i] == Status::stopped) != (exact.status[j] == Status::stopped))
    return HUGE_VAL;
  const double first_end = std::min(chunk.t_reached[i], exact.t_reached[j]);
  const auto [first_row, times] = job.layout.rows_of(chunk, i);
  const std::size_t rows =
      same_end || options.save_at.empty()
          ? first_row + times.size()
          : std::ranges::upper_bound(options.save_at, first_end) - options.save_at.begin();
  double largest = 0;
  const auto include = [&](double value, double truth, double atol) {
    if (value == truth || (std::isnan(value) && std::isnan(truth))) return;
    const double error = std::abs(value - truth) / (std::abs(truth) + atol / options.rtol);
    largest = std::isnan(error) ? HUGE_VAL : std::max(largest, error);
  };
  for (const Layout::Variable& variable : job.layout.variables) {
    if (shows_time_of_settling(job.layout, variable)) continue;
    const double atol = job.column_atol[variable.column];
    for (std::size_t row = first_row; row < rows; ++row)
      include(chunk.value(variable.column, i, row), exact.value(variable.column, j, row), atol);
  }
  for (std::size_t k = 0; k < job.layout.summaries.size(); ++k)
    include(chunk.summary(k, i), exact.summary(k, j), options.atol);
  if (same_end) include(chunk.t_reached[i], exact.t_reached[j], options.atol);
  return largest;
}

}  // namespace stiffsweep
