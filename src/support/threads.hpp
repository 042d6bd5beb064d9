// The CPU threads of a run.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// That the run may keep busy at once.
std::size_t thread_count(const Options& options);

/// The run's threads, in teams that share a chunk. More than 8 would starve at the end of each.
std::vector<std::size_t> thread_teams(const Options& options);
std::string describe_threads(const Options& options);

/// Whether the calling thread can run a kernel that needs so much stack beyond what any does.
bool has_room_on_stack(std::size_t bytes);

/// Runs task(0) .. task(count - 1) side by side, each with `stack_bytes` beyond the usual stack. The first
/// runs on the calling thread, if its stack has the room. Rethrows what one of them throws.
void run_team(std::size_t count, std::size_t stack_bytes, const std::function<void(std::size_t)>& task);

/// The cores of a run. A thread locks one while it computes, and keeps it for as long as it has work: a core
/// that changes hands can stand idle for milliseconds, until the system moves the thread that it went to.
class Cores {
 public:
  explicit Cores(std::size_t count) : free_(count) {}

  void lock();
  void unlock();

  /// Like run_team(), for tasks that take their work from one queue. The first runs on the caller's core. The
  /// others run on cores that nobody else wants, and not at all if the first ends before there is one.
  void share(std::size_t count, std::size_t stack_bytes, const std::function<void(std::size_t)>& task);

 private:
  bool lock_spare(const bool& too_late);

  std::mutex mutex_;
  std::condition_variable freed_, spare_;
  std::size_t free_, wanted_ = 0;
};

}  // namespace stiffsweep
