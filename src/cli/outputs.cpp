// Sets up the writers to which the command `run` sends its results.
#include "cli/outputs.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "io/metadata.hpp"
#include "support/files.hpp"
#include "support/text.hpp"

namespace stiffsweep::cli {
namespace {

namespace fs = std::filesystem;

/// The writer for a store that several MPI ranks share. Each rank solves only a part of the sweep, so all
/// must write to the same store. Rank 0 creates or checks it before the others join. The store refuses a rank
/// whose model, sweep or options differ.
class SharedStore : public ParallelWriter {
 public:
  SharedStore(Cluster& cluster, std::string path, ZarrOptions options)
      : cluster_(cluster), path_(std::move(path)), options_(options) {
    const fs::path first = cluster_.text_of_first_rank(fs::absolute(path_));
    if (fs::weakly_canonical(first) / "" == fs::weakly_canonical(fs::absolute(path_)) / "") return;
    throw InputError(
        fmt::format("the ranks of an MPI job share one sweep and one store, but rank 0 writes {} and rank {} "
                    "writes {}; for a run of its own on each rank, add --shard 0/1",
                    first.string(), cluster_.place().rank, fs::absolute(path_).string()));
  }

  void recall_choices(Options& options) const override {
    if (options_.existing == ZarrOptions::Existing::resume)
      ZarrWriter(path_, options_).recall_choices(options);
  }
  void open(Layout& layout) override {
    const bool leads = cluster_.place().rank == 0;
    if (!leads) {
      cluster_.meet();
      if (!fs::exists(path_)) {
        throw InputError(
            fmt::format("rank {} cannot see the store {} that rank 0 has made; put it on a file system that "
                        "all ranks share",
                        cluster_.place().rank, path_));
      }
      options_.existing = ZarrOptions::Existing::resume;
    }
    store_.emplace(path_, options_).open(layout);
    if (leads) cluster_.meet();
  }
  bool restore(Chunk& chunk) const override { return store_->restore(chunk); }
  Abilities abilities() const override {
    return {.prepares = true, .any_order = true, .selection_only = true};
  }
  Finish prepare(const Chunk& chunk) override { return store_->prepare(chunk); }
  void write(const Chunk& chunk) override { store_->write(chunk); }

 private:
  Cluster& cluster_;
  std::string path_;
  ZarrOptions options_;
  std::optional<ZarrWriter> store_;
};

/// A writer for MPI ranks that have no store. It writes nothing, but makes sure that all ranks solve the same
/// sweep, and cut it into the same chunks.
class SharedRun : public ParallelWriter {
 public:
  explicit SharedRun(Cluster& cluster) : cluster_(cluster) {}

  void open(Layout& layout) override {
    if (const std::string own = run_attributes(layout); cluster_.text_of_first_rank(own) != own)
      throw InputError(fmt::format("rank {} has another model, sweep, back end or options than rank 0",
                                   cluster_.place().rank));
    layout.chunk_size = std::stoull(cluster_.text_of_first_rank(std::to_string(layout.chunk_size)));
    cluster_.meet();
  }
  Abilities abilities() const override {
    return {.prepares = true, .any_order = true, .selection_only = true, .own_rows_only = true};
  }
  void write(const Chunk& /*chunk*/) override {}

 private:
  Cluster& cluster_;
};

/// An ensemble for a run that also has a store. It comes after the store among the writers, so that it can
/// count the chunks that the store reads back from an earlier run.
class EnsembleOfStore : public Ensemble {
 public:
  using Ensemble::Ensemble;

  /// Opens the ensemble on a copy of the layout, so that the store gets the same chunks as it would without
  /// an ensemble.
  void open(Layout& layout) override {
    Layout own = layout;
    Ensemble::open(own);
  }
  bool restore(Chunk& chunk) const override {
    add(chunk);
    return true;
  }
};

Ensemble& add_ensemble(const Arguments& arguments, Writers& writers, bool follows_store) {
  std::vector<double> quantiles;
  for (const std::string& item : arguments.list("quantiles"))
    quantiles.push_back(require_number(item, "--quantiles"));
  if (quantiles.empty()) quantiles = Ensemble::usual_quantiles();
  return follows_store ? writers.add<EnsembleOfStore>(quantiles) : writers.add<Ensemble>(quantiles);
}

bool is_store(const std::string& path) {
  return lower_case(path.substr(0, path.find_last_not_of('/') + 1)).ends_with(".zarr");
}

bool joins_store(const Arguments& arguments) { return arguments.has("resume") || arguments.has("shard"); }

}  // namespace

void check_outputs(const Arguments& arguments, bool in_cluster) {
  const bool store = is_store(arguments.text("output"));
  for (const std::string option : {"resume", "overwrite", "compression", "shard"}) {
    if (arguments.has(option) && !store)
      throw InputError("--" + option + " needs a Zarr store, as in -o sweep.zarr");
  }
  if (in_cluster && !store && !arguments.writes_no_results())
    throw InputError("several MPI ranks need a Zarr store, as in -o sweep.zarr, or else -o none");
  if (arguments.has("ensemble") && arguments.has("shard")) {
    throw InputError(
        "--ensemble needs the whole sweep, so it does not go with --shard; once the shards are done, "
        "the same command with --resume reads it from their store");
  }
  if (arguments.has("overwrite") && joins_store(arguments)) {
    throw InputError("--overwrite would discard what --resume or other shards are to keep");
  }
  for (const std::string option : {"events", "plot"}) {
    if (arguments.has(option) && (in_cluster || joins_store(arguments))) {
      throw InputError("--" + option +
                       " needs the whole sweep in one run, so it does not go with --resume, --shard or MPI");
    }
  }
  for (const auto& [option, needed] :
       {std::pair{"plot-value", "plot"}, {"plot-events", "plot"}, {"quantiles", "ensemble"}}) {
    if (arguments.has(option) && !arguments.has(needed))
      throw InputError(fmt::format("--{} needs --{}", option, needed));
  }
  if (arguments.has("plot-value") && arguments.has("plot-events"))
    throw InputError("--plot draws one picture, so it takes --plot-value or --plot-events, and not both");
  const bool has_window =
      arguments.has("reduce") || arguments.has("lyapunov") || arguments.has("plot-events");
  for (const std::string option : {"reduce-from", "reduce-to"}) {
    if (arguments.has(option) && !has_window)
      throw InputError("--" + option + " needs --reduce, --lyapunov or --plot-events");
  }
}

Outputs open_outputs(const Arguments& arguments, Cluster* cluster) {
  Outputs result;
  Writers& outputs = result.writers;
  const std::string path = arguments.text("output", "-");
  if (arguments.writes_no_results()) {
    if (cluster) outputs.add<SharedRun>(*cluster);
  } else if (is_store(path)) {
    using Existing = ZarrOptions::Existing;
    const ZarrOptions options{joins_store(arguments)       ? Existing::resume
                              : arguments.has("overwrite") ? Existing::overwrite
                                                           : Existing::refuse,
                              require_name(arguments.text("compression", "none"), split("none,zstd", ','),
                                           "a value of --compression") == 1,
                              /*restores_values=*/arguments.has("ensemble")};
    if (cluster)
      outputs.add<SharedStore>(*cluster, path, options);
    else
      outputs.add<ZarrWriter>(path, options);
  } else {
    outputs.add<CsvWriter>(path, path == "-" && isatty(STDOUT_FILENO) != 0 ? CsvWriter::Rows::first_and_last
                                                                           : CsvWriter::Rows::all);
  }
  if (arguments.has("ensemble")) result.ensemble = &add_ensemble(arguments, outputs, is_store(path));
  if (arguments.has("events")) outputs.add<EventWriter>(arguments.text("events"));
  if (arguments.has("plot-events"))
    outputs.add<PlotWriter>(arguments.text("plot"), arguments.text("plot-events"), PlotWriter::Shows::events);
  else if (arguments.has("plot"))
    outputs.add<PlotWriter>(arguments.text("plot"), arguments.text("plot-value"));
  return result;
}

}  // namespace stiffsweep::cli
