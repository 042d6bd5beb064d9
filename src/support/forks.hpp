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

  /// Whether the holder took it over from such a thread, which may have left its work half done.
  bool was_abandoned() const { return was_abandoned_; }

 private:
  std::atomic<unsigned> holder_ = 0;  // It is the generation of the process that holds it, or 0.
  bool was_abandoned_ = false;
};

}  // namespace stiffsweep
