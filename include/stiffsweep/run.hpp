// Solves a sweep.
#pragma once

#include <functional>
#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// How the caller follows and steers a run.
struct Control {
  /// Called about ten times a second on the calling thread, with the summary so far. Returning false, or
  /// throwing, ends the run promptly.
  std::function<bool(const Summary&)> progress;
  /// The next chunk for this process, where several share a sweep; one past the last ends the run. On any
  /// thread, one call at a time. Default: 0, 1, 2, ...
  std::function<std::uint64_t()> next_chunk;
  /// How many processes share the sweep. By default its chunks are small enough that each gets one.
  std::uint64_t sharers = 1;
  /// This has no effect, since the cpu back end starts at once. It remains for the programs that set it.
  bool interprets_small_runs = false;
};

/// Streams the results into `writer`. Memory depends on the chunk size, not on the number of systems.
/// Throws InputError, BackendError, Interrupted, and whatever the writer throws.
Summary run(const Model& model, const Sweep& systems, const Options& options, Writer& writer,
            const Control& control = {});

/// Keeps the results in memory.
Results solve(const Model& model, const Sweep& sweep = {}, const Options& options = {},
              const Control& control = {});

/// Hands each chunk to several writers. The first one added matters most: it opens last, when no other can
/// still refuse the run, and closes first.
class Writers : public ParallelWriter {
 public:
  /// Makes a writer from these arguments, keeps it, and returns it.
  template <class Kind, class... Arguments>
  Kind& add(Arguments&&... arguments) {
    return static_cast<Kind&>(
        *writers_.emplace_back(std::make_unique<Kind>(std::forward<Arguments>(arguments)...)));
  }

  void recall_choices(Options& options) const override;
  void open(Layout& layout) override;
  bool restore(Chunk& chunk) const override;
  Abilities abilities() const override;
  Finish prepare(const Chunk& chunk) override;
  void write(const Chunk& chunk) override;
  void close() override;

 private:
  std::vector<std::unique_ptr<Writer>> writers_;
};

}  // namespace stiffsweep
