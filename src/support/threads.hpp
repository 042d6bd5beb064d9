// Starts the CPU threads of a run, and limits how many of them compute at once.
//
// There is no standing pool: the threads of a call end before it returns.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// Returns the number of threads that the run may keep busy at once.
std::size_t thread_count(const Options& options);

/// Divides the run's threads into groups, each of which shares a chunk, and returns the size of each group. A
/// group has at most 8 threads, since more would run out of work toward the end of each chunk.
std::vector<std::size_t> thread_groups(const Options& options);
std::string describe_threads(const Options& options);

/// Returns whether the calling thread has enough stack for a kernel that needs `bytes` more than the usual
/// amount.
bool has_room_on_stack(std::size_t bytes);

/// Runs task(0) .. task(count - 1) on a thread each, with `stack_bytes` beyond the usual stack. The first
/// task runs on the calling thread, if its stack has the room. If a task throws, the exception is rethrown
/// here.
void run_on_threads(std::size_t count, std::size_t stack_bytes, const std::function<void(std::size_t)>& task);

/// Counts the free cores of a run, as a semaphore does. A thread locks a core while it computes, and keeps it
/// for as long as it has work. It does so because a core that changes hands can stand idle for milliseconds,
/// until the operating system moves the receiving thread there.
class Cores {
 public:
  explicit Cores(std::size_t count) : free_(count) {}

  void lock();
  void unlock();

  /// Works like run_on_threads(), for tasks that take their work from one queue. The first task runs on the
  /// caller's core. Each other task waits for a core that nobody else wants, and does not run at all if the
  /// first task ends before there is one.
  void share(std::size_t count, std::size_t stack_bytes, const std::function<void(std::size_t)>& task);

 private:
  bool lock_spare(const bool& too_late);

  std::mutex mutex_;
  std::condition_variable freed_, spare_;
  /// These count the cores that are free, and the threads that wait for one in lock().
  std::size_t free_, wanted_ = 0;
};

}  // namespace stiffsweep
