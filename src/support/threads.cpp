// Starts the CPU threads of a run, and limits how many of them compute at once.
#include "support/threads.hpp"

#include <pthread.h>

#include <algorithm>
#include <exception>
#include <optional>
#include <utility>

#include "stiffsweep/error.hpp"
#include "support/allowance.hpp"

namespace stiffsweep {
namespace {

constexpr std::size_t largest_group = 8, mebibyte = 1 << 20;

/// A thread whose stack size can be chosen, which std::thread does not allow.
class Thread {
 public:
  Thread(std::size_t stack_bytes, std::function<void()> body) : body_(std::move(body)) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    constexpr std::size_t usual_mebibytes = 8;
    pthread_attr_setstacksize(&attributes, (stack_bytes / mebibyte + usual_mebibytes) * mebibyte);
    running_ = pthread_create(&thread_, &attributes, enter, this) == 0;
    pthread_attr_destroy(&attributes);
    if (!running_) throw BackendError("cannot start another thread; lower --threads");
  }
  Thread(const Thread&) = delete;
  Thread& operator=(const Thread&) = delete;
  ~Thread() { wait(); }

  void join() {
    wait();
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  static void* enter(void* self) {
    auto& thread = *static_cast<Thread*>(self);
    try {
      thread.body_();
    } catch (...) {
      thread.failure_ = std::current_exception();
    }
    return nullptr;
  }

  void wait() {
    if (std::exchange(running_, false)) pthread_join(thread_, nullptr);
  }

  std::function<void()> body_;
  std::exception_ptr failure_;
  pthread_t thread_{};
  bool running_ = false;
};

/// Returns how many bytes of the calling thread's stack are still free, or 0 if that is unknown.
std::size_t stack_left() {
  thread_local const char* const lowest = [] {
    pthread_attr_t attributes;
    void* address = nullptr;
    std::size_t size = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0) return static_cast<char*>(nullptr);
    pthread_attr_getstack(&attributes, &address, &size);
    pthread_attr_destroy(&attributes);
    return static_cast<char*>(address);
  }();
  const auto* const here = static_cast<const char*>(__builtin_frame_address(0));
  return lowest && here > lowest ? here - lowest : 0;
}

}  // namespace

std::size_t thread_count(const Options& options) {
  return options.threads ? *options.threads : available_cores();
}

std::vector<std::size_t> thread_groups(const Options& options) {
  const std::size_t threads = thread_count(options);
  std::vector<std::size_t> groups((threads + largest_group - 1) / largest_group);
  for (std::size_t i = 0; i < threads; ++i) ++groups[i % groups.size()];
  return groups;
}

std::string describe_threads(const Options& options) {
  const std::size_t threads = thread_count(options);
  return std::to_string(threads) + (threads == 1 ? " thread" : " threads");
}

bool has_room_on_stack(std::size_t bytes) {
  constexpr std::size_t usual_bytes = 64 << 10;
  return bytes == 0 || stack_left() > bytes + usual_bytes;
}

/// Each thread starts the next one. When one busy thread starts them all, two of them tend to land on the
/// same core.
void run_on_threads(std::size_t count, std::size_t stack_bytes,
                    const std::function<void(std::size_t)>& task) {
  if (count == 0) return;
  std::function<void(std::size_t)> member = [&](std::size_t number) {
    std::optional<Thread> next;
    if (number + 1 < count) next.emplace(stack_bytes, [&] { member(number + 1); });
    task(number);
    if (next) next->join();
  };
  if (stack_left() > stack_bytes + mebibyte)
    member(0);
  else
    Thread(stack_bytes, [&] { member(0); }).join();
}

void Cores::lock() {
  std::unique_lock guard(mutex_);
  ++wanted_;
  freed_.wait(guard, [&] { return free_ > 0; });
  --wanted_;
  --free_;
}

void Cores::unlock() {
  const std::lock_guard guard(mutex_);
  (++free_ > wanted_ ? spare_ : freed_).notify_one();
}

bool Cores::lock_spare(const bool& too_late) {
  std::unique_lock guard(mutex_);
  spare_.wait(guard, [&] { return too_late || free_ > wanted_; });
  if (!too_late) --free_;
  return !too_late;
}

void Cores::share(std::size_t count, std::size_t stack_bytes, const std::function<void(std::size_t)>& task) {
  bool too_late = false;
  const auto dismiss_helpers = [&] {
    const std::lock_guard guard(mutex_);
    too_late = true;
    if (count > 1) spare_.notify_all();
  };
  run_on_threads(count, stack_bytes, [&](std::size_t number) {
    if (number > 0) {
      if (!lock_spare(too_late)) return;
      const std::lock_guard core(*this, std::adopt_lock);
      return task(number);
    }
    try {
      task(0);
    } catch (...) {
      dismiss_helpers();
      throw;
    }
    dismiss_helpers();
  });
}

}  // namespace stiffsweep
