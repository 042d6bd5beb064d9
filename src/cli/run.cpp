// The command `run`.
#include <fmt/core.h>

#include <chrono>

#include "cli/console.hpp"
#include "cli/outputs.hpp"
#include "cli/sharing.hpp"
#include "support/files.hpp"

namespace stiffsweep::cli {

int run_command(const Arguments& arguments) {
  const std::unique_ptr<Cluster> cluster = arguments.has("shard") ? nullptr : join_cluster();
  const bool speaks = !cluster || cluster->place().rank == 0;
  check_outputs(arguments, cluster != nullptr);
  const Shard shard(arguments);
  const Model model = arguments.model();
  Options options = arguments.options();
  options.record_events = arguments.has("events");
  if (cluster) bind_rank(cluster->place(), options);
  if (!speaks) options.spot_check = 0;  // one rank checks the whole sweep
  const Sweep sweep = arguments.sweep(model);

  Console console(arguments.has("quiet") || !speaks);
  Writers outputs = open_outputs(arguments, cluster.get());
  std::optional<AtomicFile> report;
  if (arguments.has("report") && speaks) report.emplace(arguments.text("report"));
  Control control;
  control.progress = [&](const Summary& own) {
    Summary shown = cluster ? cluster->exchange(own) : own;
    shown.systems =
        std::max(shown.systems / shard.count, std::max<std::uint64_t>(shown.solved + shown.restored, 1));
    return console.show(shown);
  };
  control.next_chunk = [&, next = shard.index]() mutable {
    return cluster ? cluster->next_chunk() : std::exchange(next, next + shard.count);
  };

  Summary summary = run(model, sweep, options, outputs, control);
  if (cluster) {
    const auto waiting = std::chrono::steady_clock::now();
    summary = cluster->finish(summary);
    summary.seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - waiting).count();
    summary.device += fmt::format(", on each of {} ranks", cluster->place().ranks);
  }
  if (!speaks) return success;
  console.clear();
  if (!arguments.has("quiet") || summary.failures() > 0) print_error(summary.text());
  if (report) {
    report->write(summary.json());
    report->commit();
  }
  return summary.failures() > 0 ? systems_failed : success;
}

}  // namespace stiffsweep::cli
