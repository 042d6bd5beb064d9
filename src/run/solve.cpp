// Collects a whole sweep in memory.
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "stiffsweep/error.hpp"
#include "stiffsweep/run.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

class Collector : public Writer {
 public:
  void open(Layout& layout) override {
    const std::size_t columns = layout.model.states().size() + layout.model.outputs().size();
    const double bytes =
        8.0 * static_cast<double>(layout.systems()) * static_cast<double>(columns * layout.rows() + 2);
    if (bytes > static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE))) {
      throw InputError(fmt::format(
          "the results would take {:.3g} GB, more than this machine's memory; write them to a Zarr store",
          bytes / 1e9));
    }
    results = Results{{.size = layout.systems(), .rows = layout.rows()}, layout, {}};
    read_inputs(layout.sweep, *results);
  }

  void write(const Chunk& chunk) override {
    Results& all = *results;
    const auto copy = [&](const auto& from, auto& to, std::size_t per_system) {
      const std::size_t length = chunk.size * per_system, columns = from.size() / length;
      to.resize(columns * all.size * per_system);
      for (std::size_t k = 0; k < columns; ++k)
        std::copy_n(&from[k * length], length, &to[(k * all.size + chunk.first) * per_system]);
    };
    copy(chunk.values, all.values, chunk.rows);
    copy(chunk.summaries, all.summaries, 1);
    copy(chunk.t_reached, all.t_reached, 1);
    copy(chunk.status, all.status, 1);
    copy(chunk.counters, all.counters, 1);
    all.events.insert(all.events.end(), chunk.events.begin(), chunk.events.end());
  }

  std::optional<Results> results;
};

}  // namespace

Results solve(const Model& model, const Sweep& sweep, const Options& options, const Control& control) {
  if (control.next_chunk) throw InputError("solve() keeps the whole sweep; use run() for a share of it");
  Collector collector;
  const Summary summary = run(model, sweep, options, collector, control);
  collector.results->report = summary;
  return std::move(*collector.results);
}

double Results::value(std::string_view name, std::size_t system, std::size_t row) const {
  std::vector<std::string> names;
  for (const Layout::Variable& variable : layout.variables) names.push_back(variable.name);
  if (system >= size || row >= rows)
    throw InputError(fmt::format("there is no row {} of system {}", row, system));
  return value(layout.variables[require_name(name, names, "a state or output of these results")].column,
               system, row);
}

}  // namespace stiffsweep
