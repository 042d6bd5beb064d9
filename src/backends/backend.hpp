// Declares the interface between the run loop and a back end.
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

  /// Allocates memory for chunks of this many systems before the first one arrives, so that a lack of memory
  /// shows early.
  virtual void reserve(std::size_t /*systems*/) {}

  /// Solves the systems of a chunk, which comes with its inputs and with room for its results. Once
  /// `cancelled` is set, this returns promptly, and the results must be ignored.
  virtual void solve(Chunk& chunk, const Pass& pass, const std::atomic<bool>& cancelled) = 0;
};

struct WorkerPool {
  /// A description of the hardware in use, for the report.
  std::string device;
  std::vector<std::unique_ptr<Worker>> workers;
  /// The cores that the workers share with the threads that read and write chunks. Except on a GPU back end,
  /// the caller of Worker::solve() holds one of them.
  std::shared_ptr<Cores> cores;
  /// For a GPU, the number of systems that it runs at once, and the bytes that a worker has for inputs and
  /// results. Both are 0 on other back ends.
  std::size_t systems_at_once = 0, chunk_bytes = 0;

  /// On the `cpu` back end, this function says whose code has solved the systems so far.
  std::function<std::string()> code;

  std::string describe() const { return code ? device + ", " + code() : device; }
  bool is_gpu() const { return systems_at_once > 0; }
};

/// Each of these starts a back end, and compiles whatever it needs. The job must outlive the pool.
WorkerPool start_reference(const Job& job);
WorkerPool start_cpu(const Job& job);

}  // namespace stiffsweep
