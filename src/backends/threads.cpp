// The CPU threads of a run.
#include "backends/threads.hpp"

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <exception>
#include <optional>
#include <thread>
#include <utility>

#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

constexpr std::size_t largest_team = 8;

/// Unlike std::thread, it can size its stack.
class Thread {
 public:
  Thread(std::size_t stack_bytes, std::function<void()> body) : body_(std::move(body)) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    constexpr std::size_t mebibyte = 1 << 20, usual_mebibytes = 8;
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

}  // namespace

std::size_t available_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
  return std::max(1U, std::thread::hardware_concurrency());
}

std::vector<std::size_t> thread_teams(const Options& options) {
  const std::size_t threads = options.threads.value_or(available_cores());
  std::vector<std::size_t> teams((threads + largest_team - 1) / largest_team);
  for (std::size_t i = 0; i < threads; ++i) ++teams[i % teams.size()];
  return teams;
}

std::string describe_threads(const Options& options) {
  const std::size_t threads = options.threads.value_or(available_cores());
  return std::to_string(threads) + (threads == 1 ? " thread" : " threads");
}

/// Each thread starts the next. Started from one busy thread, two of them tend to land on the same core.
void run_team(std::size_t count, std::size_t stack_bytes, const std::function<void(std::size_t)>& task) {
  std::function<void(std::size_t)> member = [&](std::size_t number) {
    std::optional<Thread> next;
    if (number + 1 < count) next.emplace(stack_bytes, [&] { member(number + 1); });
    task(number);
    if (next) next->join();
  };
  Thread(stack_bytes, [&] { member(0); }).join();
}

}  // namespace stiffsweep
