// Keeps the library usable in the child of a fork, which has only the thread that forked.
#pragma once

#include <atomic>

namespace stiffsweep {

/// Returns a number above 0 that is larger in a forked child than in its parent.
unsigned fork_generation();

/// A mutex that a forked child can lock, even if another thread of the parent held it at the fork.
class ForkSafeMutex {
 public:
  void lock();
  void unlock();

  /// Returns true if the last lock() took over a lock that was held at the fork. The work that the lock
  /// protected may then be half done.
  bool was_abandoned() const { return was_abandoned_; }

 private:
  /// This is the fork_generation() of the process that holds the lock, or 0 if the lock is free.
  std::atomic<unsigned> holder_ = 0;
  bool was_abandoned_ = false;
};

}  // namespace stiffsweep
