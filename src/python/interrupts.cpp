// Lets Ctrl-C end a call into the library.
#include "python/interrupts.hpp"

#include <nanobind/nanobind.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <future>
#include <thread>

#include "stiffsweep/error.hpp"
#include "support/litter.hpp"

namespace stiffsweep {
namespace {

namespace nb = nanobind;

/// While this object exists, SIGINT first goes to Python's handler, and then interrupts a solver or a
/// stepper. Python runs its handlers only on the main thread, so the object does nothing on any other thread.
class InterruptRelay {
 public:
  explicit InterruptRelay(const std::function<void()>& interrupt) {
    struct sigaction relay {};
    if (syscall(SYS_gettid) != getpid() || target || sigaction(SIGINT, nullptr, &relay) != 0) return;
    if (relay.sa_handler == SIG_DFL || relay.sa_handler == SIG_IGN || (relay.sa_flags & SA_SIGINFO) != 0)
      return;
    // A library that saves and restores signal handlers may have put an earlier relay back. The relay must
    // not take that for Python's handler, or it would call itself.
    if (relay.sa_handler != handle) previous = relay;
    relay.sa_handler = handle;
    target = &interrupt;
    is_installed_ = true;
    sigaction(SIGINT, &relay, nullptr);
  }
  InterruptRelay(const InterruptRelay&) = delete;
  InterruptRelay& operator=(const InterruptRelay&) = delete;

  ~InterruptRelay() {
    if (!is_installed_) return;
    sigaction(SIGINT, &previous, nullptr);
    target = nullptr;
  }

 private:
  static void handle(int signal) {
    previous.sa_handler(signal);
    if (const auto* const interrupt = target.load()) (*interrupt)();
  }

  static inline std::atomic<const std::function<void()>*> target = nullptr;
  static inline struct sigaction previous {};
  bool is_installed_ = false;
};

}  // namespace

void check_signals() {
  const nb::gil_scoped_acquire acquire;
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

void run_interruptibly(Cancellable work, const std::function<void()>& meanwhile) {
  const nb::gil_scoped_release release;
  const auto cancelled = std::make_shared<std::atomic<bool>>(false);
  std::packaged_task<void()> task([work = std::move(work), cancelled] { work(*cancelled); });
  std::future<void> outcome = task.get_future();
  std::thread(std::move(task)).detach();
  try {
    while (outcome.wait_for(std::chrono::milliseconds(100)) != std::future_status::ready) {
      const nb::gil_scoped_acquire acquire;
      check_signals();
      if (meanwhile) meanwhile();
    }
  } catch (...) {
    *cancelled = true;
    if (outcome.wait_for(std::chrono::seconds(1)) != std::future_status::ready) {
      const nb::gil_scoped_acquire acquire;
      [[maybe_unused]] static const int registered = Py_AtExit(Litter::sweep);
    }
    throw;
  }
  outcome.get();
}

void call_interruptibly(const std::function<void()>& interrupt, const std::function<void()>& call) {
  const nb::gil_scoped_release release;
  for (;;) {
    try {
      const InterruptRelay relay(interrupt);
      return call();
    } catch (const Interrupted&) {
      check_signals();
    }
  }
}

}  // namespace stiffsweep
