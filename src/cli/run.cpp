// The command `run`: its outputs, and its share of a sweep among shards or MPI ranks.
#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <numeric>

#include "backends/threads.hpp"
#include "cli/arguments.hpp"
#include "cli/console.hpp"
#include "cluster/cluster.hpp"
#include "jit/shared_library.hpp"
#include "support/files.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace stiffsweep::cli {
namespace {

struct Shard {
  std::uint64_t index = 0, count = 1;

  explicit Shard(const Arguments& arguments) {
    if (!arguments.has("shard")) return;
    const std::vector<std::string> parts = split(arguments.text("shard"), '/');
    if (parts.size() != 2)
      throw InputError("--shard " + quote(arguments.text("shard")) + ": write I/N, as in 0/4");
    index = require_count(parts[0], "--shard");
    count = require_count(parts[1], "--shard");
    if (index >= count || count > 1'000'000'000)
      throw InputError("--shard I/N counts from 0, so I must be below N, which is at most 1e9");
  }
};

/// Null unless a launcher started several ranks.
std::unique_ptr<Cluster> join_cluster() {
  std::string ranks = environment("OMPI_COMM_WORLD_SIZE");
  if (ranks.empty())
    ranks = environment(environment("PMIX_RANK").empty() ? "PMI_SIZE" : "SLURM_STEP_NUM_TASKS");
  std::unique_ptr<Cluster> cluster;
  if (parse_number(ranks).value_or(1) > 1) {
    SharedLibrary::module("mpi").function<decltype(stiffsweep_join_cluster)>("stiffsweep_join_cluster")(
        cluster);
  }
  return cluster;
}

void bind_rank(const Cluster::Place& place, Options& options) {
  if (!options.threads) options.threads = std::max<std::size_t>(1, available_cores() / place.ranks_on_cores);
  if (options.backend == Backend::cpu || options.backend == Backend::reference ||
      options.simd != Simd::automatic)
    return;
  std::vector<int> devices = options.devices;
  if (devices.empty() || devices[0] == Options::all_devices) {
    devices.resize(gpu_names().size());
    std::iota(devices.begin(), devices.end(), 0);
  }
  if (!devices.empty()) options.devices = {devices[place.rank_on_node % devices.size()]};
}

/// Rank 0 creates or checks the store before the others join it.
class SharedStore : public Writer {
 public:
  SharedStore(Cluster& cluster, std::string path, ZarrOptions options)
      : cluster_(cluster), path_(std::move(path)), options_(options) {}

  void open(Layout& layout) override {
    const bool leads = cluster_.place().rank == 0;
    if (!leads) {
      cluster_.meet();
      options_.existing = ZarrOptions::Existing::resume;
    }
    store_.emplace(path_, options_).open(layout);
    if (leads) cluster_.meet();
  }
  bool restore(Chunk& chunk) const override { return store_->restore(chunk); }
  void write(const Chunk& chunk) override { store_->write(chunk); }

 private:
  Cluster& cluster_;
  std::string path_;
  ZarrOptions options_;
  std::optional<ZarrWriter> store_;
};

bool is_store(const std::string& path) {
  return lower_case(path.substr(0, path.find_last_not_of('/') + 1)).ends_with(".zarr");
}

void check_outputs(const Arguments& arguments, bool in_cluster) {
  const bool store = is_store(arguments.text("output"));
  for (const std::string option : {"resume", "overwrite", "compression", "shard"}) {
    if (arguments.has(option) && !store)
      throw InputError("--" + option + " needs a Zarr store, as in -o sweep.zarr");
  }
  if (in_cluster && !store) throw InputError("several MPI ranks need a Zarr store, as in -o sweep.zarr");
  if (arguments.has("overwrite") && (arguments.has("resume") || arguments.has("shard"))) {
    throw InputError("--overwrite would discard what --resume or other shards are to keep");
  }
  for (const std::string option : {"events", "plot"}) {
    if (arguments.has(option) && (in_cluster || arguments.has("resume") || arguments.has("shard"))) {
      throw InputError("--" + option +
                       " needs the whole sweep in one run, so it does not go with --resume, --shard or MPI");
    }
  }
  if (arguments.has("plot-value") && !arguments.has("plot")) throw InputError("--plot-value needs --plot");
}

class Outputs : public Writers {
 public:
  Outputs(const Arguments& arguments, Cluster* cluster) {
    const std::string path = arguments.text("output", "-");
    if (is_store(path)) {
      using Existing = ZarrOptions::Existing;
      const bool joins = arguments.has("resume") || arguments.has("shard");
      const ZarrOptions options{joins                        ? Existing::resume
                                : arguments.has("overwrite") ? Existing::overwrite
                                                             : Existing::refuse,
                                require_name(arguments.text("compression", "none"), split("none,zstd", ','),
                                             "a value of --compression") == 1};
      if (cluster)
        add<SharedStore>(*cluster, path, options);
      else
        add<ZarrWriter>(path, options);
    } else {
      add<CsvWriter>(path, path == "-" && isatty(STDOUT_FILENO) != 0 ? CsvWriter::Rows::first_and_last
                                                                     : CsvWriter::Rows::all);
    }
    if (arguments.has("events")) add<EventWriter>(arguments.text("events"));
    if (arguments.has("plot")) add<PlotWriter>(arguments.text("plot"), arguments.text("plot-value"));
  }
};

}  // namespace

int run_command(const Arguments& arguments) {
  const std::unique_ptr<Cluster> cluster = arguments.has("shard") ? nullptr : join_cluster();
  const bool speaks = !cluster || cluster->place().rank == 0;
  check_outputs(arguments, cluster != nullptr);
  const Shard shard(arguments);
  const Model model = arguments.model();
  Options options = arguments.options();
  options.record_events = arguments.has("events");
  if (cluster) bind_rank(cluster->place(), options);
  const Sweep sweep = arguments.sweep(model);

  Console console(arguments.has("quiet") || !speaks);
  Outputs outputs(arguments, cluster.get());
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
