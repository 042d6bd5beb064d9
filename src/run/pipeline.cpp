// Moves the chunks of a run from their inputs to the writer, with many chunks under way at once.
//
// pipeline.hpp gives an overview. A *thread* of the pipeline carries one chunk at a time, in a *slot*. A
// *worker* is not a thread, but an object of the back end that a thread borrows to solve its chunk. A *core*
// is a permit to compute, and their number enforces --threads.
#include "run/pipeline.hpp"

#include <algorithm>
#include <utility>

#include "run/refiner.hpp"
#include "run/tally.hpp"
#include "run/writers.hpp"
#include "schedule/own_rows.hpp"
#include "support/allowance.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

/// Returns the number of threads of the pipeline. There is one for each worker. Further threads read and
/// write while the workers solve. There is one of those for each core, or fewer if their chunks would not fit
/// into a sixteenth of the memory, but at least one. There are never more threads than chunks.
std::size_t carrying_threads(const Job& job, const WorkerPool& pool, const Chunking& chunking) {
  const auto fitting =
      static_cast<std::size_t>(available_bytes() / 16) / (chunking.length() * job.bytes_per_system());
  const std::size_t extra = std::clamp<std::size_t>(fitting, 1, thread_count(job.options()));
  return std::min<std::uint64_t>(pool.workers.size() + extra, chunking.count());
}

}  // namespace

Pipeline::Pipeline(const Job& job, Writer& writer, const Control& control, const WorkerPool& pool)
    : job_(job),
      writer_(writer),
      control_(control),
      cores_(*pool.cores),
      chunking_(job.layout),
      any_order_(abilities_of(writer).any_order),
      on_gpu_(pool.is_gpu()),
      working_(carrying_threads(job, pool, chunking_)) {
  const std::size_t threads = working_;
  slots_.resize(threads + 1);  // The extra slot holds the chunk that finish_next() is writing.
  for (Slot& slot : slots_) free_.push_back(&slot);
  for (auto worker = pool.workers.rbegin(); worker != pool.workers.rend(); ++worker)
    idle_.push_back(worker->get());
  try {
    while (threads_.size() < threads) threads_.emplace_back([this] { work(); });
  } catch (...) {
    cancel();
    throw;
  }
}

void Pipeline::finish_next(Clock::time_point deadline, Summary& summary) {
  std::unique_lock lock(mutex_);
  changed_.wait_until(lock, deadline, [&] { return next_ready() != claimed_.end() || working_ == 0; });
  const auto ready = next_ready();
  if (ready == claimed_.end()) return;
  Slot& slot = **ready;
  claimed_.erase(ready);
  lock.unlock();
  if (slot.finishing.valid()) slot.finishing.get();
  if (slot.finish) std::exchange(slot.finish, {})();
  add_counts(summary, slot.counts);
  lock.lock();
  free_.push_back(&slot);
  changed_.notify_all();
}

bool Pipeline::is_drained() {
  const std::lock_guard lock(mutex_);
  if (working_ > 0 || next_ready() != claimed_.end()) return false;
  if (failure_) std::rethrow_exception(failure_);
  return true;
}

void Pipeline::cancel() {
  const std::lock_guard lock(mutex_);
  cancelled_ = true;
  changed_.notify_all();
}

std::deque<Pipeline::Slot*>::iterator Pipeline::next_ready() {
  const auto first = std::ranges::find_if(claimed_, &Slot::is_ready);
  return any_order_ || first == claimed_.begin() ? first : claimed_.end();
}

void Pipeline::work() {
  std::exception_ptr failure;
  try {
    Core core(cores_);
    while (Slot* slot = claim(core)) carry(*slot, core);
  } catch (...) {
    failure = std::current_exception();
    cancel();
  }
  const std::lock_guard lock(mutex_);
  if (!failure_) failure_ = failure;
  --working_;
  changed_.notify_all();
}

/// Returns whether a thread may claim another chunk. If other processes share the sweep and few chunks are
/// left, it may do so only if a worker is idle. Otherwise another process might be able to start on that
/// chunk sooner.
bool Pipeline::may_claim() const {
  const bool plenty =
      control_.sharers == 1 || (chunking_.count() - next_index_) / control_.sharers > 2 * slots_.size();
  return !free_.empty() && (plenty || queued_.size() < idle_.size());
}

template <class Condition>
void Pipeline::wait(std::unique_lock<std::mutex>& lock, Core& core, const Condition& condition) {
  while (!condition()) {
    core.unlock();
    changed_.wait(lock, condition);
    // The mutex is released while the thread waits for a core, so the condition must be tested again.
    lock.unlock();
    core.lock();
    lock.lock();
  }
}

Pipeline::Slot* Pipeline::claim(Core& core) {
  std::unique_lock lock(mutex_);
  wait(lock, core, [&] { return cancelled_ || exhausted_ || may_claim(); });
  if (cancelled_ || exhausted_) return nullptr;
  const std::uint64_t index = control_.next_chunk ? control_.next_chunk() : next_index_;
  exhausted_ = index >= chunking_.count();
  if (exhausted_) return nullptr;
  next_index_ = index + 1;
  Slot* slot = free_.back();
  free_.pop_back();
  claimed_.push_back(slot);
  queued_.push_back(slot);
  slot->is_ready = false;
  chunking_.place(index, slot->chunk);
  return slot;
}

void Pipeline::carry(Slot& slot, Core& core) {
  Chunk& chunk = slot.chunk;
  read_inputs(job_.layout.sweep, chunk);
  allocate_results(job_.layout, chunk);
  const bool restored = writer_.restore(chunk);
  if (restored) {
    std::ranges::fill(chunk.doubts, Doubt::none);
    const std::lock_guard lock(mutex_);
    leave_queue(slot);
  } else {
    solve(slot, core);
    if (cancelled_) return;
    if (!abilities_of(writer_).own_rows_only) pad_rows(job_.layout, chunk);
  }

  slot.counts = tally(job_.layout, chunk);
  (restored ? slot.counts.restored : slot.counts.solved) = chunk.size;
  if (!restored) slot.finish = prepare_for(writer_, chunk);
  hand_over(slot);
}

/// Passes a slot on for the rest of its writing, which mostly waits for the disk. If the writer takes chunks
/// in any order, that rest runs on a thread of its own. Otherwise finish_next() does it.
void Pipeline::hand_over(Slot& slot) {
  const std::lock_guard lock(mutex_);
  if (!any_order_ || !slot.finish) {
    slot.is_ready = true;
    changed_.notify_all();
    return;
  }
  slot.finishing = std::async(std::launch::async, [this, &slot] {
    std::packaged_task<void()> finish(std::exchange(slot.finish, {}));
    finish();
    const std::lock_guard done(mutex_);
    slot.is_ready = true;
    --working_;
    changed_.notify_all();
    finish.get_future().get();  // This rethrows any exception of the writer.
  });
  ++working_;
}

/// Waits for a worker, and has it solve the slot's chunk. Earlier chunks get a worker first, since a writer
/// that needs the chunks in order is waiting for them.
void Pipeline::solve(Slot& slot, Core& core) {
  std::unique_lock lock(mutex_);
  wait(lock, core,
       [&] { return cancelled_ || std::ranges::find(queued_, &slot) - queued_.begin() < std::ssize(idle_); });
  if (cancelled_) return;
  Worker* worker = idle_.back();
  idle_.pop_back();
  leave_queue(slot);
  lock.unlock();
  // While a GPU solves, this thread mostly waits, so another thread may have its core.
  if (on_gpu_) core.unlock();
  Refiner(job_, *worker, cancelled_).solve(slot.chunk);
  lock.lock();
  idle_.push_back(worker);
  changed_.notify_all();
  lock.unlock();
  if (on_gpu_) core.lock();
}

void Pipeline::leave_queue(const Slot& slot) {
  std::erase(queued_, &slot);
  changed_.notify_all();
}

}  // namespace stiffsweep
