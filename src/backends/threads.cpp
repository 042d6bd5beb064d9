// The CPU threads of a run.
#include "backends/threads.hpp"

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <exception>
#include <thread>

#include "stiffsweep/error.hpp"

namespace stiffsweep {

std::size_t available_cores() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
  return std::max(1U, std::thread::hardware_concurrency());
}

std::vector<std::size_t> thread_teams(const Options& options) {
  const std::size_t threads = options.threads.value_or(available_cores());
  std::vector<std::size_t> teams((threads + 7) / 8);
  for (std::size_t i = 0; i < threads; ++i) ++teams[i % teams.size()];
  return teams;
}

std::string describe_threads(const Options& options) {
  const std::size_t threads = options.threads.value_or(available_cores());
  return std::to_string(threads) + (threads == 1 ? " thread" : " threads");
}

void run_team(std::size_t count, std::size_t stack_bytes, const std::function<void(std::size_t)>& task) {
  struct Member {
    const std::function<void(std::size_t)>* task;
    std::size_t number;
    pthread_t thread;
    std::exception_ptr failure;
  };
  const auto body = [](void* argument) -> void* {
    auto& member = *static_cast<Member*>(argument);
    try {
      (*member.task)(member.number);
    } catch (...) {
      member.failure = std::current_exception();
    }
    return nullptr;
  };
  pthread_attr_t attributes;  // std::thread cannot size its stack
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, ((stack_bytes >> 20) + 8) << 20);
  std::vector<Member> members(count);
  std::size_t started = 0;
  for (; started < count; ++started) {
    members[started] = {&task, started, {}, nullptr};
    if (pthread_create(&members[started].thread, &attributes, body, &members[started]) != 0) break;
  }
  pthread_attr_destroy(&attributes);
  for (std::size_t i = 0; i < started; ++i) pthread_join(members[i].thread, nullptr);
  if (started < count) throw BackendError("cannot start another thread; lower --threads");
  for (const Member& member : members) {
    if (member.failure) std::rethrow_exception(member.failure);
  }
}

}  // namespace stiffsweep
