// Cleans up the things that must not outlast the process.
#include "support/litter.hpp"

#include <pthread.h>

#include <chrono>
#include <mutex>
#include <thread>

#include "stiffsweep/error.hpp"
#include "support/forks.hpp"

namespace stiffsweep {
namespace {

struct LitterList {
  std::mutex mutex;
  std::list<Litter*> items;
  bool is_closed = false;
};

/// Returns the process's one list of litter. The list is never destroyed, since threads may outlive main(). A
/// fork waits until no thread is changing it.
LitterList& litter_list() {
  static LitterList* const list = [] {
    const auto unlock = [] { litter_list().mutex.unlock(); };
    pthread_atfork([] { litter_list().mutex.lock(); }, unlock, unlock);
    return new LitterList();
  }();
  return *list;
}

}  // namespace

Litter::Litter(std::function<void()> remove) : remove_(std::move(remove)), generation_(fork_generation()) {
  LitterList& list = litter_list();
  const std::lock_guard lock(list.mutex);
  if (list.is_closed) throw Interrupted();
  place_ = list.items.insert(list.items.begin(), this);
}

Litter::~Litter() {
  if (remove_ && generation_ == fork_generation()) remove_();
  const std::lock_guard lock(litter_list().mutex);
  litter_list().items.erase(place_);
}

void Litter::release() {
  const std::lock_guard lock(litter_list().mutex);
  remove_ = nullptr;
}

void Litter::sweep() {
  LitterList& list = litter_list();
  std::unique_lock lock(list.mutex);
  list.is_closed = true;
  if (list.items.empty()) return;
  // Another thread may have constructed its Litter, but not yet the file or process itself. The pause gives
  // it time to do so.
  lock.unlock();
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  lock.lock();
  for (const Litter* item : list.items) {
    if (item->remove_ && item->generation_ == fork_generation()) item->remove_();
  }
}

}  // namespace stiffsweep
