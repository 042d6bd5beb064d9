// A job and its workers, kept from one call to the next. Solver and Stepper are both built on it.
#pragma once

#include "backends/gpu.hpp"
#include "run/refiner.hpp"
#include "support/forks.hpp"

namespace stiffsweep {

class PreparedJob {
 public:
  /// A worker, with what it needs to solve one chunk after another.
  struct Station {
    Worker& worker;
    Refiner refiner;
    Chunk chunk;
  };

  /// Starts the back end.
  explicit PreparedJob(Job job);

  const Job& job() const { return job_; }
  const Layout& layout() const { return job_.layout; }
  const WorkerPool& pool() const { return pool_; }
  std::span<Station> stations() { return stations_; }

  /// Waits until no other thread is calling, and clears `cancelled`.
  std::unique_lock<ForkSafeMutex> take_turn();
  /// Sizes the inputs and the results of a station's chunk. Up to its largest size so far, that allocates
  /// nothing.
  void resize(Chunk& chunk, std::size_t systems) const;

  /// Returns the first worker if it is a GPU's, and else null.
  DeviceWorker* gpu() const { return dynamic_cast<DeviceWorker*>(pool_.workers.front().get()); }
  /// Throws an InputError unless it is.
  DeviceWorker& require_gpu() const;
  std::optional<int> device() const { return gpu() ? std::optional(gpu()->device()) : std::nullopt; }

  std::atomic<bool> cancelled = false;

 private:
  void start();

  Job job_;
  WorkerPool pool_;
  std::vector<Station> stations_;
  ForkSafeMutex mutex_;
};

}  // namespace stiffsweep
