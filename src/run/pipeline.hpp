// Takes chunks from their inputs to the writer, many at once.
//
// Each of its threads carries one chunk at a time: it reads the inputs, borrows a worker to solve them,
// counts the statuses, and does as much of the writing as the writer allows. What is left is for the thread
// that called run().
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

  /// Finishes the next chunk, if one is ready in time, and adds it to the summary.
  void finish_next(Clock::time_point deadline, Summary& summary);
  /// Whether no further chunk will come. Rethrows what a thread threw, once the chunks before it are
  /// finished.
  bool is_drained();
  /// The chunks that are already solved still get written.
  void cancel();

 private:
  struct Slot {
    Chunk chunk;
    Summary counts;
    ParallelWriter::Finish finish;  ///< empty if nothing is left to do
    std::future<void> finishing;    ///< for a writer that takes any order
    bool is_ready = false;
  };
  using Core = std::unique_lock<Cores>;

  void work();
  /// Gives up the core while it waits.
  template <class Condition>
  void wait(std::unique_lock<std::mutex>& lock, Core& core, const Condition& condition);
  Slot* claim(Core& core);
  bool may_claim() const;
  void carry(Slot& slot, Core& core);
  void solve(Slot& slot, Core& core);
  void hand_over(Slot& slot);
  void leave_queue(const Slot& slot);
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
  std::deque<Slot*> claimed_;  // in order
  std::deque<Slot*> queued_;   // those of them that are yet to get a worker
  std::vector<Worker*> idle_;
  std::uint64_t next_index_ = 0;
  std::size_t working_;  // threads, and slots that are finishing
  bool exhausted_ = false;
  std::atomic<bool> cancelled_ = false;
  std::exception_ptr failure_;
  std::vector<Slot> slots_;  // these two come last, so that their threads are joined first
  std::vector<std::jthread> threads_;
};

}  // namespace stiffsweep
