// What the run loop asks of a back end.
#pragma once

#include <atomic>
#include <memory>

#include "job/pass.hpp"
#include "support/threads.hpp"

namespace stiffsweep {

/// Solves one chunk at a time. The workers of a back end run side by side.
class Worker {
 public:
  virtual ~Worker() = default;

  /// Allocates for chunks of that size ahead of the first, so that a lack of memory shows early.
  virtual void reserve(std::size_t /*systems*/) {}

  /// The chunk comes with its inputs, and with room for its results. Once `cancelled` is set, this returns
  /// promptly, and the results count for nothing.
  virtual void solve(Chunk& chunk, const Pass& pass, const std::atomic<bool>& cancelled) = 0;
};

struct WorkerPool {
  std::string device;  ///< for the summary
  std::vector<std::unique_ptr<Worker>> workers;
  /// That the workers share with the reading and writing. Unless they are a GPU's, their caller holds one.
  std::shared_ptr<Cores> cores;
  /// Of a GPU: the systems that it runs at once, and the bytes that a worker has for their inputs and
  /// results.
  std::size_t systems_at_once = 0, chunk_bytes = 0;

  /// For the cpu back end, says which code has solved the systems so far.
  std::function<std::string()> code;

  std::string describe() const { return code ? device + ", " + code() : device; }
  bool is_gpu() const { return systems_at_once > 0; }
};

/// Each compiles what it needs. The job must outlive the pool.
WorkerPool start_reference(const Job& job);
WorkerPool start_cpu(const Job& job);

}  // namespace stiffsweep
