// Results as a Zarr v2 store, which xarray opens directly, and which an interrupted run can finish.
#pragma once

#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// How a store is written.
struct ZarrOptions {
  /// What to do with a store that exists. Any other folder or file is left alone, and is an error.
  enum class Existing {
    refuse,     ///< throw an InputError
    overwrite,  ///< replace it
    resume,     ///< compute what it lacks, if it is of the same run
  };

  Existing existing = Existing::refuse;  ///< by default, no store is touched
  bool zstd = false;                     ///< compresses the chunks
  /// A chunk that the store has already is read back whole, and not just its status, for a further writer.
  bool restores_values = false;
};

/// Writes a store. Several processes may write different chunks of one store at once, each with
/// Existing::resume.
class ZarrWriter : public ParallelWriter {
 public:
  /// The path is that of the store's folder.
  explicit ZarrWriter(const std::string& path, const ZarrOptions& options = {});
  /// The chunks that it has written stay in the store.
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
