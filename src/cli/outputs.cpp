// The files that `run` writes its results to.
#include "cli/outputs.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include "support/files.hpp"
#include "support/text.hpp"

namespace stiffsweep::cli {
namespace {

namespace fs = std::filesystem;

/// Each rank solves only a part of the sweep, so all must write to one store. Rank 0 creates or checks it
/// before the others join, and a store refuses a rank whose model, sweep or options differ.
class SharedStore : public ParallelWriter {
 public:
  SharedStore(Cluster& cluster, std::string path, ZarrOptions options)
      : cluster_(cluster), path_(std::move(path)), options_(options) {
    const fs::path first = cluster_.text_of_first_rank(fs::absolute(path_));
    if (fs::weakly_canonical(first) / "" == fs::weakly_canonical(fs::absolute(path_)) / "") return;
    throw InputError(
        fmt::format("the ranks of an MPI job share one sweep and one store, but rank 0 writes {} and rank {} "
                    "writes {}; for a "
                    "run of its own on each rank, add --shard 0/1",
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
  if (in_cluster && !store) throw InputError("several MPI ranks need a Zarr store, as in -o sweep.zarr");
  if (arguments.has("overwrite") && joins_store(arguments)) {
    throw InputError("--overwrite would discard what --resume or other shards are to keep");
  }
  for (const std::string option : {"events", "plot"}) {
    if (arguments.has(option) && (in_cluster || joins_store(arguments))) {
      throw InputError("--" + option +
                       " needs the whole sweep in one run, so it does not go with --resume, --shard or MPI");
    }
  }
  if (arguments.has("plot-value") && !arguments.has("plot")) throw InputError("--plot-value needs --plot");
}

Writers open_outputs(const Arguments& arguments, Cluster* cluster) {
  Writers outputs;
  const std::string path = arguments.text("output", "-");
  if (is_store(path)) {
    using Existing = ZarrOptions::Existing;
    const ZarrOptions options{joins_store(arguments)       ? Existing::resume
                              : arguments.has("overwrite") ? Existing::overwrite
                                                           : Existing::refuse,
                              require_name(arguments.text("compression", "none"), split("none,zstd", ','),
                                           "a value of --compression") == 1};
    if (cluster)
      outputs.add<SharedStore>(*cluster, path, options);
    else
      outputs.add<ZarrWriter>(path, options);
  } else {
    outputs.add<CsvWriter>(path, path == "-" && isatty(STDOUT_FILENO) != 0 ? CsvWriter::Rows::first_and_last
                                                                           : CsvWriter::Rows::all);
  }
  if (arguments.has("events")) outputs.add<EventWriter>(arguments.text("events"));
  if (arguments.has("plot")) outputs.add<PlotWriter>(arguments.text("plot"), arguments.text("plot-value"));
  return outputs;
}

}  // namespace stiffsweep::cli
