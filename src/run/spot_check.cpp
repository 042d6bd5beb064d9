// Measures how accurate a run was, by solving a few of its systems again with tighter tolerances.
#include "run/spot_check.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <future>

#include "run/differences.hpp"
#include "run/refiner.hpp"
#include "stiffsweep/error.hpp"
#include "sweep/dimension.hpp"
#include "sweep/spread.hpp"

namespace stiffsweep {
namespace {

constexpr std::uint64_t default_systems = 32;
/// By default the check may take this share of the run's time, or least_seconds if that is longer.
constexpr double least_seconds = 0.1, share_of_run = 0.05;
/// The factor on the tolerances of the second solve.
constexpr double tightening = 0.01;
/// An error above this multiple of rtol is reported as poor. Some excess over rtol is normal, since the
/// errors of the steps add up, but beyond this the tolerance no longer describes the result.
constexpr double poor_in_rtols = 100;

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

class SpotChecker {
 public:
  /// Prepares a check. Without a deadline, the check takes as long as it needs.
  SpotChecker(const Job& job, const WorkerPool& pool, std::optional<Clock::time_point> deadline,
              std::atomic<bool>& cancelled)
      : job_(job), pool_(pool), deadline_(deadline), cancelled_(cancelled) {}

  /// Checks the systems in batches of growing size, so that even a slow model has some result when the time
  /// is up. Each batch is spread over the whole sweep.
  Summary::SpotCheck check(std::vector<std::uint64_t> systems) {
    constexpr std::uint64_t growth = 7;
    // The reference solves one system after another. The other back ends run their lanes in lockstep, and so
    // solve a few systems as quickly as one.
    const std::uint64_t first_batch = job_.options().backend == Backend::reference ? 2 : 4;
    for (std::uint64_t size = first_batch; !systems.empty() && !cancelled_; size *= growth) {
      size = std::min(size, job_.layout.chunk_size);
      std::vector<std::uint64_t> batch = spread_systems(systems.size(), size);
      // The batch holds positions in `systems` so far. They are replaced by the numbers of those systems.
      for (std::uint64_t& position : batch) position = systems[position];
      std::erase_if(systems, [&](std::uint64_t system) { return std::ranges::binary_search(batch, system); });
      check_batch(batch);
    }
    const Options& options = job_.options();
    result_.is_poor = result_.worst_error > options.accuracy.value_or(poor_in_rtols * options.rtol);
    result_.ran_out_of_time = cancelled_;
    return result_;
  }

 private:
  /// Solves a batch at both tolerances, and updates the worst error. The two solves run side by side if the
  /// run has enough workers and threads.
  void check_batch(const std::vector<std::uint64_t>& systems) {
    Chunk plain{.size = systems.size()};
    read_inputs(select_systems(job_.layout.sweep, systems), plain);
    allocate_results(job_.layout, plain);
    Chunk tight = plain;
    const bool side_by_side = pool_.workers.size() > 1 && thread_count(job_.options()) > 1;
    const Clock::time_point start = Clock::now();
    std::future<void> tightly = std::async(side_by_side ? std::launch::async : std::launch::deferred, [&] {
      if (!cancelled_)
        Refiner(job_, *pool_.workers[side_by_side ? 1 : 0], cancelled_).solve(tight, tightening);
    });
    Refiner(job_, *pool_.workers.front(), cancelled_).solve(plain);
    // The number of steps grows like tolerance^(-1/(p+1)) for a method of order p. So the time of the plain
    // solve predicts that of the tight one, which is cancelled now if it would miss the deadline.
    const double more_steps = std::pow(tightening, -1.0 / (job_.stages.order + 1));
    const bool is_under_way = tightly.wait_for(Seconds(0)) != std::future_status::ready;
    if (deadline_ && is_under_way && start + (Clock::now() - start) * more_steps > *deadline_)
      cancelled_ = true;
    tightly.get();
    for (std::size_t i = 0; i < systems.size() && !cancelled_; ++i) {
      if (is_failure(plain.status[i]) || is_failure(tight.status[i])) continue;
      const double error = scaled_difference(job_, plain, i, tight, i);
      if (result_.systems++ > 0 && error <= result_.worst_error) continue;
      result_.worst_error = error;
      result_.worst_system = systems[i];
    }
  }

  const Job& job_;
  const WorkerPool& pool_;
  std::optional<Clock::time_point> deadline_;
  std::atomic<bool>& cancelled_;
  Summary::SpotCheck result_;
};

}  // namespace

Summary::SpotCheck spot_check(const Job& job, const WorkerPool& pool, double run_seconds,
                              const std::function<bool()>& proceed) {
  const std::optional<std::uint64_t> wanted = job.options().spot_check;
  if (wanted == 0) return {};
  std::optional<Clock::time_point> deadline;
  if (!wanted)
    deadline = Clock::now() + std::chrono::duration_cast<Clock::duration>(
                                  Seconds(std::max(least_seconds, share_of_run * run_seconds)));

  std::atomic<bool> cancelled = false;
  std::future<Summary::SpotCheck> result = std::async(std::launch::async, [&] {
    return SpotChecker(job, pool, deadline, cancelled)
        .check(spread_systems(job.layout.systems(), wanted.value_or(default_systems)));
  });
  try {
    while (result.wait_for(Seconds(0.1)) != std::future_status::ready) {
      if (!proceed()) throw Interrupted();
      if (deadline && Clock::now() >= *deadline) cancelled = true;
    }
  } catch (...) {
    // The destructor of the future waits for its thread, so the thread must be told to stop.
    cancelled = true;
    throw;
  }
  return result.get();
}

}  // namespace stiffsweep
