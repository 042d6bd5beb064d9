// Keeps the library usable in the child of a fork.
#include "support/forks.hpp"

#include <pthread.h>

namespace stiffsweep {
namespace {

unsigned own_generation = 1;
[[maybe_unused]] const int counts_forks = pthread_atfork(nullptr, nullptr, [] { ++own_generation; });

}  // namespace

unsigned fork_generation() { return own_generation; }

void ForkSafeMutex::lock() {
  unsigned before = 0;
  while ((before = holder_.exchange(own_generation)) == own_generation) holder_.wait(own_generation);
  was_abandoned_ = before != 0;
}

void ForkSafeMutex::unlock() {
  holder_ = 0;
  holder_.notify_one();
}

}  // namespace stiffsweep
