// The run loop: workers solve chunks side by side, and the calling thread writes them in order.
#include "stiffsweep/run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

#include "run/refiner.hpp"
#include "run/selection.hpp"
#include "run/spot_check.hpp"
#include "stiffsweep/error.hpp"
#include "sweep/chunking.hpp"
#include "sweep/dimension.hpp"

namespace stiffsweep {
namespace {

using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

class Pipeline {
 public:
  struct Slot {
    Chunk chunk;
    bool restored = false;
    bool done = false;
  };

  Pipeline(const Job& job, const Writer& writer, const Control& control, const WorkerPool& pool)
      : job_(job),
        writer_(writer),
        control_(control),
        chunking_(job.layout),
        slots_(pool.workers.size() + spare_slots),
        working_(pool.workers.size()) {
    for (Slot& slot : slots_) free_.push_back(&slot);
    for (const auto& worker : pool.workers) threads_.emplace_back([this, &worker] { work(*worker); });
  }

  ~Pipeline() { cancel(); }

  /// The next chunk in order, if it is ready in time.
  Slot* take(Clock::time_point deadline) {
    std::unique_lock lock(mutex_);
    const auto is_ready = [&] { return !claimed_.empty() && claimed_.front()->done; };
    changed_.wait_until(lock, deadline, [&] { return is_ready() || working_ == 0; });
    if (!is_ready()) return nullptr;
    Slot* slot = claimed_.front();
    claimed_.pop_front();
    return slot;
  }

  void release(Slot* slot) {
    const std::lock_guard lock(mutex_);
    free_.push_back(slot);
    changed_.notify_all();
  }

  /// Whether no further chunk will come. Rethrows what a worker threw, once the chunks before it are taken.
  bool is_drained() {
    const std::lock_guard lock(mutex_);
    if (working_ > 0 || (!claimed_.empty() && claimed_.front()->done)) return false;
    if (failure_) std::rethrow_exception(failure_);
    return true;
  }

  void cancel() {
    const std::lock_guard lock(mutex_);
    cancelled_ = true;
    changed_.notify_all();
  }

 private:
  /// Beyond one for each worker: one that is being written, and one that waits its turn.
  static constexpr std::size_t spare_slots = 2;

  Slot* claim() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return !free_.empty() || cancelled_ || exhausted_; });
    if (cancelled_ || exhausted_) return nullptr;
    const std::uint64_t index = control_.next_chunk ? control_.next_chunk() : next_index_++;
    exhausted_ = index >= chunking_.count();
    if (exhausted_) return nullptr;
    Slot* slot = claimed_.emplace_back(free_.back());
    free_.pop_back();
    slot->done = false;
    chunking_.place(index, slot->chunk);
    return slot;
  }

  void work(Worker& worker) {
    std::exception_ptr failure;
    try {
      while (Slot* slot = claim()) {
        read_inputs(job_.layout.sweep, slot->chunk);
        allocate_results(job_.layout, slot->chunk);
        slot->restored = writer_.restore(slot->chunk);
        if (slot->restored)
          std::ranges::fill(slot->chunk.doubts, Doubt::none);
        else
          Refiner(job_, worker, cancelled_).solve(slot->chunk);
        const std::lock_guard lock(mutex_);
        slot->done = !cancelled_;
        changed_.notify_all();
      }
    } catch (...) {
      failure = std::current_exception();
      cancel();
    }
    const std::lock_guard lock(mutex_);
    if (!failure_) failure_ = failure;
    --working_;
    changed_.notify_all();
  }

  const Job& job_;
  const Writer& writer_;
  const Control& control_;
  const Chunking chunking_;
  std::vector<Slot> slots_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Slot*> free_;
  std::deque<Slot*> claimed_;
  std::uint64_t next_index_ = 0;
  std::size_t working_;
  bool exhausted_ = false;
  std::atomic<bool> cancelled_ = false;
  std::exception_ptr failure_;
  std::vector<std::jthread> threads_;  // last, so that they are joined first
};

void tally(const Layout& layout, const Chunk& chunk, Summary& summary) {
  constexpr std::size_t most_inputs_shown = 8;
  for (std::size_t i = 0; i < chunk.size; ++i) {
    Summary::Tally& tally = summary.by_status[static_cast<std::size_t>(chunk.status[i])];
    if (chunk.status[i] == Status::doubtful) ++summary.by_doubt[static_cast<std::size_t>(chunk.doubts[i])];
    if (tally.count++ > 0) continue;
    tally.example = chunk.first + i;
    tally.example_t = chunk.t_reached[i];
    for (std::size_t v = 0; v < std::min<std::size_t>(layout.swept.size(), most_inputs_shown); ++v) {
      tally.example_inputs += fmt::format("{}{}={}", v > 0 ? ", " : "", layout.swept[v], chunk.swept[v][i]);
    }
  }
}

void solve_and_write(const Job& job, const WorkerPool& pool, Writer& writer, const Control& control,
                     Summary& summary) {
  const auto start = Clock::now();
  Pipeline pipeline(job, writer, control, pool);
  bool interrupted = false;
  for (auto next_report = start; !pipeline.is_drained();) {
    if (Clock::now() >= next_report) {
      next_report = Clock::now() + std::chrono::milliseconds(100);
      summary.seconds = seconds_since(start);
      // The chunks that are already solved still get written.
      interrupted = interrupted || (control.progress && !control.progress(summary));
      if (interrupted) pipeline.cancel();
    }
    Pipeline::Slot* slot = pipeline.take(next_report);
    if (!slot) continue;
    if (!slot->restored) writer.write(slot->chunk);
    (slot->restored ? summary.restored : summary.solved) += slot->chunk.size;
    tally(job.layout, slot->chunk, summary);
    pipeline.release(slot);
  }
  if (interrupted) throw Interrupted();
}

}  // namespace

Summary run(const Model& model, const Sweep& sweep, const Options& options, Writer& writer,
            const Control& control) {
  auto start = Clock::now();
  Job job = make_job(model, sweep, options);
  Summary summary{.method = job.method.name, .systems = sweep.size()};
  summary.reason = choose_backend(job);
  const WorkerPool pool = start_backend(job);
  writer.open(job.layout);
  summary.backend = job.options().backend;
  summary.device = pool.device;
  summary.setup_seconds = seconds_since(start);

  start = Clock::now();
  solve_and_write(job, pool, writer, control, summary);
  writer.close();
  summary.seconds = seconds_since(start);
  summary.spot_check = spot_check(job, *pool.workers.front(), summary.seconds,
                                  [&] { return !control.progress || control.progress(summary); });
  return summary;
}

void Writers::open(Layout& layout) {
  for (auto writer = writers_.rbegin(); writer != writers_.rend(); ++writer) (*writer)->open(layout);
}

bool Writers::restore(Chunk& chunk) const {
  return !writers_.empty() &&
         std::ranges::all_of(writers_, [&](const auto& writer) { return writer->restore(chunk); });
}

void Writers::write(const Chunk& chunk) {
  for (const auto& writer : writers_) writer->write(chunk);
}

void Writers::close() {
  for (const auto& writer : writers_) writer->close();
}

}  // namespace stiffsweep
