// Implements the command `run`.
#include <fmt/format.h>

#include <chrono>

#include "cli/console.hpp"
#include "cli/outputs.hpp"
#include "cli/sharing.hpp"
#include "support/files.hpp"

namespace stiffsweep::cli {
namespace {

int run_share(const Arguments& arguments, const Sharing& sharing) {
  Cluster* const cluster = sharing.cluster();
  const bool speaks = sharing.speaks();
  check_outputs(arguments, cluster != nullptr);
  const Model model = arguments.model();
  Options options = arguments.options();
  options.record_events = arguments.has("events") || arguments.has("plot-events");
  sharing.bind(options);
  if (!speaks) options.spot_check = 0;  // Rank 0 makes the spot check for the whole sweep.
  const Sweep sweep = arguments.sweep(model);

  Console console(arguments.has("quiet") || !speaks);
  Outputs outputs = open_outputs(arguments, cluster);
  Ensemble* const ensemble = outputs.ensemble;
  std::optional<AtomicFile> report, statistics;
  if (ensemble && speaks) statistics.emplace(arguments.text("ensemble"));
  if (arguments.has("report") && speaks) report.emplace(arguments.text("report"));
  Control control;
  control.progress = [&](const Summary& own) {
    Summary shown = cluster ? cluster->exchange(own) : own;
    shown.systems =
        std::max(shown.systems / sharing.shards(), std::max<std::uint64_t>(shown.solved + shown.restored, 1));
    return console.show(shown);
  };
  sharing.direct(control);

  Summary summary = run(model, sweep, options, outputs.writers, control);
  if (cluster) {
    const auto waiting = std::chrono::steady_clock::now();
    summary =
        cluster->finish(summary, ensemble && !speaks ? ensemble->bytes() : "", [&](std::string_view bytes) {
          if (ensemble) ensemble->merge(bytes);
        });
    summary.seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - waiting).count();
    summary.device += fmt::format(", on each of {} ranks", cluster->place().ranks);
  }
  if (!speaks) return success;
  console.clear();
  std::string text = summary.text();
  if (statistics) {
    statistics->write(ensemble->csv());
    statistics->commit();
    text += fmt::format("ensemble: {} systems, of which {} failed and were left out\n", ensemble->systems(),
                        ensemble->left_out());
  }
  if (!arguments.has("quiet") || summary.failures() > 0) print_error(text);
  if (report) {
    report->write(summary.json());
    report->commit();
  }
  return summary.failures() > 0 ? systems_failed : success;
}

}  // namespace

int run_command(const Arguments& arguments) {
  const Sharing sharing(arguments);
  try {
    return run_share(arguments, sharing);
  } catch (const std::exception&) {
    if (!sharing.cluster()) throw;
    // The other ranks must be ended too, or they would wait for this one until the job's time is up.
    const ExitCode code = report_failure();
    sharing.cluster()->abort(code);
    return code;
  }
}

}  // namespace stiffsweep::cli
