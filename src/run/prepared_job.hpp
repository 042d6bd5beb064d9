// Keeps a job and its workers from one call to the next. Solver and Stepper are both built on this.
#pragma once

#include "backends/gpu.hpp"
#include "run/refiner.hpp"
#include "support/forks.hpp"

namespace stiffsweep {

class PreparedJob {
 public:
  /// A worker, with the refiner and the chunk that it reuses from one solve to the next.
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

  /// Waits until no other thread is making a call, and clears `cancelled`. The caller holds the returned lock
  /// for the length of its own call.
  std::unique_lock<ForkSafeMutex> take_turn();
  /// Makes room in a station's chunk for the inputs and the results of this many systems. This allocates
  /// nothing unless the chunk grows beyond its largest size so far.
  void resize(Chunk& chunk, std::size_t systems) const;

  /// Returns the first worker if it runs on a GPU, and null otherwise.
  DeviceWorker* gpu() const { return dynamic_cast<DeviceWorker*>(pool_.workers.front().get()); }
  /// Returns the first worker. Throws an InputError if it does not run on a GPU.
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
