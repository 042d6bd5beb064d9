// Solves a sweep, and collects all of its results in memory.
#include "run/collect.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>

#include "stiffsweep/error.hpp"
#include "support/allowance.hpp"
#include "support/text.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

/// A writer that copies each chunk to its place in one Results.
class Collector : public ParallelWriter {
 public:
  explicit Collector(Stored stored) : stored_(stored) {}

  void open(Layout& layout) override {
    double bytes = 0;
    for (const ResultField& field : result_fields())
      bytes += static_cast<double>(layout.systems()) * static_cast<double>(field.bytes_per_system(layout));
    if (bytes > available_bytes()) {
      throw InputError(fmt::format(
          "the results would take {:.3g} GB, more than this machine's memory; write them to a Zarr store",
          bytes / 1e9));
    }
    results = Results{{.size = layout.systems(), .rows = layout.rows()}, layout, {}};
    read_inputs(layout.sweep, *results);
  }

  Abilities abilities() const override {
    return {.prepares = true, .selection_only = stored_ == Stored::selection};
  }

  Finish prepare(const Chunk& chunk) override {
    Results& all = *results;
    std::call_once(allocated_,
                   [&] { allocate_results(all.layout, all); });  // only now, while the workers are busy
    for (const ResultField& field : result_fields())
      paste_results(all.layout, field, {field.data(chunk), chunk.size, chunk.size}, all, chunk.first);
    return [&] { all.events.insert(all.events.end(), chunk.events.begin(), chunk.events.end()); };
  }

  void write(const Chunk& chunk) override { prepare(chunk)(); }

  std::optional<Results> results;

 private:
  Stored stored_;
  std::once_flag allocated_;
};

}  // namespace

Results collect(const Model& model, const Sweep& sweep, const Options& options, const Control& control,
                Stored stored, const std::function<void(Writers&)>& add_writers) {
  if (control.next_chunk) throw InputError("solve() keeps the whole sweep; use run() for a share of it");
  Writers writers;
  auto& collector = writers.add<Collector>(stored);
  if (add_writers) add_writers(writers);
  const Summary summary = run(model, sweep, options, writers, control);
  collector.results->report = summary;
  return std::move(*collector.results);
}

Results solve(const Model& model, const Sweep& sweep, const Options& options, const Control& control) {
  return collect(model, sweep, options, control, Stored::all);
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
