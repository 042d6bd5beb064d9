// Declares the writer that saves results as a Zarr v2 store. xarray opens such a store directly, and a run
// that was interrupted can be resumed from it.
#pragma once

#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// The options for writing a store.
struct ZarrOptions {
  /// The choice of what to do if the store exists already. If the path holds any other folder or file, that
  /// is left alone, and the run is refused.
  enum class Existing {
    /// The writer throws an InputError.
    refuse,
    /// The store is replaced.
    overwrite,
    /// The run computes only the chunks that the store lacks. The store must come from the same model, sweep
    /// and options.
    resume,
  };

  /// What to do if the store exists already. By default it is not touched.
  Existing existing = Existing::refuse;
  /// Whether the chunks are compressed with Zstandard.
  bool zstd = false;
  /// Whether restore() reads back all results of a chunk that the store already has, and not only the
  /// statuses and the times reached. This is for a further writer that needs those results.
  bool restores_values = false;
};

/// Writes the results to a Zarr store. Several processes may write different chunks of one store at once, if
/// each of them uses ZarrOptions::Existing::resume.
class ZarrWriter : public ParallelWriter {
 public:
  /// Prepares to write a store. The path is that of the store's folder.
  explicit ZarrWriter(const std::string& path, const ZarrOptions& options = {});
  /// Frees the writer. The chunks that it has written stay in the store, even if the run has failed.
  ~ZarrWriter() override;

  void recall_choices(Options& options) const override;
  void open(Layout& layout) override;
  bool restore(Chunk& chunk) const override;
  Abilities abilities() const override;
  Finish prepare(const Chunk& chunk) override;
  void write(const Chunk& chunk) override;

 private:
  class Store;
  std::unique_ptr<Store> store_;
};

}  // namespace stiffsweep
