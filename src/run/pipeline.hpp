// Moves the chunks of a run from their inputs to the writer, with many chunks under way at once.
//
// Each thread of the pipeline carries one chunk at a time. It reads the inputs, borrows a worker of the back
// end to solve the systems, counts their statuses, and does as much of the writing as the writer allows. The
// thread that called run() does the rest of the writing, by calling finish_next().
//
// There are more threads than workers, so that reading and writing overlap with solving. To respect
// --threads, a thread must hold one of the run's cores (see Cores) while it computes.
#pragma once

#include <chrono>
#include <deque>
#include <future>
#include <thread>

#include "backends/backend.hpp"
#include "stiffsweep/run.hpp"
#include "sweep/chunking.hpp"

namespace stiffsweep {

class Pipeline {
 public:
  using Clock = std::chrono::steady_clock;

  Pipeline(const Job& job, Writer& writer, const Control& control, const WorkerPool& pool);
  Pipeline(const Pipeline&) = delete;
  Pipeline& operator=(const Pipeline&) = delete;
  ~Pipeline() { cancel(); }

  /// Waits until a chunk is ready, finishes writing it, and adds its counts to the report `summary`. Does
  /// nothing if no chunk is ready by the deadline.
  void finish_next(Clock::time_point deadline, Summary& summary);
  /// Returns whether all chunks have been finished, so that no further one will come. If a thread has thrown
  /// an exception, this rethrows it, but only once the chunks before the failure have been finished.
  bool is_drained();
  /// Stops the threads soon. Chunks that are already solved can still be finished by finish_next().
  void cancel();

 private:
  /// The place of one chunk on its way through the pipeline. Slots are reused, and so is their memory.
  struct Slot {
    Chunk chunk;
    Summary counts;
    /// The part of the writing that remains. It is empty if nothing is left to do.
    ParallelWriter::Finish finish;
    /// The thread that runs `finish`, for a writer that takes the chunks in any order.
    std::future<void> finishing;
    bool is_ready = false;
  };
  using Core = std::unique_lock<Cores>;

  void work();
  /// Waits until the condition holds, and gives up the core in the meantime.
  template <class Condition>
  void wait(std::unique_lock<std::mutex>& lock, Core& core, const Condition& condition);
  /// Assigns the next chunk to a free slot. Returns null if no chunk is left, or if the run is cancelled.
  Slot* claim(Core& core);
  bool may_claim() const;
  /// Reads, solves and prepares the chunk of a slot, or has the writer restore it from an earlier run.
  void carry(Slot& slot, Core& core);
  void solve(Slot& slot, Core& core);
  void hand_over(Slot& slot);
  void leave_queue(const Slot& slot);
  /// Returns the position in claimed_ of the slot that can be finished next, or the end if there is none.
  std::deque<Slot*>::iterator next_ready();

  const Job& job_;
  Writer& writer_;
  const Control& control_;
  Cores& cores_;
  const Chunking chunking_;
  const bool any_order_, on_gpu_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Slot*> free_;
  std::deque<Slot*> claimed_;  // The slots that are in use, in the order of their chunks.
  std::deque<Slot*> queued_;   // The claimed slots that still need a worker.
  std::vector<Worker*> idle_;
  std::uint64_t next_index_ = 0;
  std::size_t working_;  // The number of threads that are running, including those that finish a slot.
  bool exhausted_ = false;
  std::atomic<bool> cancelled_ = false;
  std::exception_ptr failure_;
  // These two members come last, so that their threads are joined before the other members are destroyed.
  std::vector<Slot> slots_;
  std::vector<std::jthread> threads_;
};

}  // namespace stiffsweep
