// Divides a system with many sensitivities into parts, and gathers their results.
#include "job/parts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace stiffsweep {
namespace {

std::vector<double> numbers_of_parts(const Options& options) {
  std::vector<double> numbers(parts_of_system(options));
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

/// The arrangement of a field's columns. The first `own` columns hold the quantities themselves. Then come
/// the derivatives of each quantity, of which the whole system has `in_whole`, and a part has `in_part`.
struct ColumnCounts {
  std::size_t own, in_whole, in_part;
};

/// Copies the columns of one system from its parts, with `rows` values in each column. The system has `each`
/// parts. The columns that are not derivatives come from the part `leader`.
void gather_columns(std::span<const double> from, std::span<double> to, ColumnCounts counts, std::size_t rows,
                    const Chunk& parts, std::size_t each, std::size_t leader) {
  const std::size_t systems = parts.size / each, system = leader / each;
  for (std::size_t column = 0; column < to.size() / (systems * rows); ++column) {
    std::size_t part = leader, source = column;
    if (column >= counts.own) {
      const std::size_t quantity = (column - counts.own) / counts.in_whole,
                        by = (column - counts.own) % counts.in_whole;
      part = system * each + by / counts.in_part;
      source = counts.own + quantity * counts.in_part + by % counts.in_part;
    }
    // If the leader has failed on the way, the other parts have values for another time, so those become NaN.
    const bool is_alike =
        parts.status[leader] == Status::doubtful || !is_failure(parts.status[leader]) || part == leader;
    for (std::size_t row = 0; row < rows; ++row)
      to[(column * systems + system) * rows + row] =
          is_alike ? from[(source * parts.size + part) * rows + row] : std::nan("");
  }
}

/// Returns the part whose status and states stand for the whole system. It is the first part that has failed
/// on the way. Without one, it is the first that is doubtful, then the first that has reached the end, and
/// then the first that has stopped. If all have stopped under --until-steady, it is the one that settled
/// last.
std::size_t leader_of(const Options& options, const Chunk& parts, std::size_t system) {
  const auto rank = [&](std::size_t part) {
    const Status status = parts.status[part];
    const int kind = status == Status::doubtful ? 1 : is_failure(status) ? 0 : status == Status::ok ? 2 : 3;
    return std::pair(kind, options.until_steady && kind == 3 ? -parts.t_reached[part] : 0);
  };
  const std::size_t each = parts_of_system(options);
  std::size_t leader = system * each;
  for (std::size_t part = leader + 1; part < (system + 1) * each; ++part)
    leader = rank(part) < rank(leader) ? part : leader;
  return leader;
}

void gather_verdict(const Options& options, const Chunk& parts, std::size_t leader, Chunk& whole) {
  const std::size_t each = parts_of_system(options), system = leader / each;
  whole.status[system] = parts.status[leader];
  whole.t_reached[system] = parts.t_reached[leader];
  whole.doubts[system] = parts.doubts[leader];
  if (options.accuracy) whole.errors[system] = parts.errors[leader];
  for (std::size_t part = system * each; part < (system + 1) * each; ++part) {
    if (options.accuracy && !(parts.errors[part] <= whole.errors[system]) &&
        !std::isnan(whole.errors[system]))
      whole.errors[system] = parts.errors[part];
    // If only some parts stop, the system is on the edge of stopping, and has no derivative there.
    if (!is_failure(whole.status[system]) && parts.status[part] != whole.status[system] &&
        !options.until_steady) {
      whole.status[system] = Status::doubtful;
      whole.doubts[system] = Doubt::derivative;
    }
  }
  for (std::size_t counter = 0; counter < whole.counters.size() / whole.size; ++counter) {
    const long long* const first = &parts.counters[counter * parts.size + system * each];
    whole.counters[counter * whole.size + system] = std::reduce(first, first + each);
  }
}

}  // namespace

/// Each part repeats the work on the states, which costs about as much as six sensitivities. So by default a
/// system is divided only if it has so many sensitivities that this adds little to the work of a large sweep.
std::size_t parts_of_system(const Options& options) {
  constexpr std::size_t least_usual_share = 12;
  const std::size_t names = options.sensitivity.size();
  const std::size_t wanted = options.parts.value_or(names >= least_usual_share * most_parts ? most_parts : 1);
  if (names == 0) return 1;
  const std::size_t share = (names - 1) / wanted + 1;
  return (names - 1) / share + 1;  // This may be fewer than wanted, so that every part has a sensitivity.
}

Layout layout_of_parts(const Layout& whole) {
  Definition model = whole.model.definition();
  model.add_parameter(part_parameter, Graph::zero);
  model.compute_parameters();
  Layout parts = whole;
  parts.model = Model(std::move(model));
  parts.sweep = Sweep(whole.sweep).axis(part_parameter, numbers_of_parts(whole.options));
  // Only the length of this list matters, since gather() finds the columns by their positions.
  parts.options.sensitivity.resize((whole.options.sensitivity.size() - 1) / parts_of_system(whole.options) +
                                   1);
  parts.options.parts = 1;
  return parts;
}

Chunk divide(const Job& job, const Chunk& whole) {
  const std::size_t each = parts_of_system(job.options());
  Chunk parts{.size = whole.size * each, .swept = whole.swept};
  for (Column<double>& column : parts.swept) {
    column.repeat *= each;
    column.offset *= each;
  }
  parts.swept.push_back({.values = numbers_of_parts(job.options())});
  allocate_results(job.parts->layout, parts);
  return parts;
}

void gather(const Job& job, Chunk parts, Chunk& whole) {
  const Layout& layout = job.layout;
  const std::size_t each = parts_of_system(layout.options);
  const std::size_t in_whole = layout.wrt.size(), in_part = job.parts->layout.wrt.size();
  const std::size_t own_values = layout.stored.size() - layout.variables.size() / (1 + in_whole) * in_whole,
                    own_summaries = layout.summaries.size() / (1 + in_whole);
  for (std::size_t system = 0; system < whole.size; ++system) {
    const std::size_t leader = leader_of(layout.options, parts, system);
    gather_columns(parts.values, whole.values, {own_values, in_whole, in_part}, whole.rows, parts, each,
                   leader);
    gather_columns(parts.summaries, whole.summaries, {own_summaries, in_whole, in_part}, 1, parts, each,
                   leader);
    gather_verdict(layout.options, parts, leader, whole);
  }
  whole.events.clear();
  for (EventRecord& event : parts.events) {
    const std::size_t system = event.system / each;
    if (event.system != leader_of(layout.options, parts, system)) continue;
    event.system = whole.first + system;
    whole.events.push_back(std::move(event));
  }
}

}  // namespace stiffsweep
