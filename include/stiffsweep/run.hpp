// Declares run() and solve(), which solve a sweep.
#pragma once

#include <functional>
#include <memory>

#include "stiffsweep/results.hpp"

namespace stiffsweep {

/// The means by which the caller follows and steers a run.
struct Control {
  /// A function that gets the report so far. It is called about ten times a second, on the thread that called
  /// run(). If it returns false or throws, the run ends promptly.
  std::function<bool(const Summary&)> progress;
  /// A function that returns the number of the next chunk to solve, for a process that shares the sweep with
  /// others. A number beyond the last chunk ends the run. Any thread may call it, but only one at a time. By
  /// default the chunks are 0, 1, 2 and so on.
  std::function<std::uint64_t()> next_chunk;
  /// The number of processes that share the sweep, including this one. Unless Options::chunk is set, the
  /// chunks are made small enough that each process gets one.
  std::uint64_t sharers = 1;
  /// This has no effect, since the `cpu` back end starts at once. It exists so that programs that set it
  /// compile.
  bool interprets_small_runs = false;
};

/// Solves a sweep, streams its results into `writer`, and returns the report. The memory that it needs
/// depends on the size of a chunk, and not on the number of systems.
///
/// It throws InputError, BackendError, Interrupted, and whatever the writer throws. A system that fails
/// throws nothing, but gets a Status that says why.
Summary run(const Model& model, const Sweep& systems, const Options& options, Writer& writer,
            const Control& control = {});

/// Solves a sweep as run() does, and returns all of its results in memory.
Results solve(const Model& model, const Sweep& sweep = {}, const Options& options = {},
              const Control& control = {});

/// A writer that hands each chunk to several other writers.
///
/// Add the most important writer first. It is opened last, when no other writer can still refuse the run, and
/// it is closed first.
class Writers : public ParallelWriter {
 public:
  /// Constructs a writer of the class `Kind` from these arguments, keeps it, and returns a reference to it.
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
