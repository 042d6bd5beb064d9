// Keeps a job and its workers from one call to the next.
#include "run/prepared_job.hpp"

#include <fmt/format.h>

#include "run/selection.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {

PreparedJob::PreparedJob(Job job) : job_(std::move(job)) { start(); }

void PreparedJob::start() {
  pool_ = start_backend(job_).pool;
  stations_.clear();
  for (const std::unique_ptr<Worker>& worker : pool_.workers)
    stations_.push_back({*worker, Refiner(job_, *worker, cancelled), {}});
}

std::unique_lock<ForkSafeMutex> PreparedJob::take_turn() {
  std::unique_lock lock(mutex_);
  if (mutex_.was_abandoned()) {
    // The process was forked while another thread was in the middle of a call. The old workers can be neither
    // used nor destroyed safely, so they are leaked on purpose, and new ones are started.
    [[maybe_unused]] const auto* const abandoned = new std::pair(std::move(pool_), std::move(stations_));
    start();  // NOLINT(clang-analyzer-cplusplus.NewDeleteLeaks)
  }
  cancelled = false;
  return lock;
}

void PreparedJob::resize(Chunk& chunk, std::size_t systems) const {
  // The statuses are the last array to be resized. If they have the right size, no earlier allocation has
  // failed.
  if (chunk.size == systems && chunk.status.size() == systems) return;
  chunk.size = systems;
  chunk.swept.resize(layout().swept.size());
  for (Column<double>& column : chunk.swept) column.values.resize(systems);
  allocate_results(layout(), chunk);
}

DeviceWorker& PreparedJob::require_gpu() const {
  if (gpu()) return *gpu();
  throw InputError(
      fmt::format("arrays on a device need a GPU engine, which is the back end cuda or cuda-batched, but the "
                  "back end is {}",
                  name_of(job_.options().backend)));
}

}  // namespace stiffsweep
