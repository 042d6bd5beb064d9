// Lets Ctrl-C end a call into the library.
#include "python/interrupts.hpp"

#include <nanobind/nanobind.h>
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

/// While it lives, SIGINT interrupts a solver, and then goes on to Python's handler. Python runs handlers
/// only on its main thread, so this does nothing on any other.
class InterruptRelay {
 public:
  explicit InterruptRelay(Solver& solver) {
    if (gettid() != getpid() || target || sigaction(SIGINT, nullptr, &previous) != 0) return;
    if (previous.sa_handler == SIG_DFL || previous.sa_handler == SIG_IGN ||
        (previous.sa_flags & SA_SIGINFO) != 0)
      return;
    struct sigaction relay = previous;
    relay.sa_handler = [](int signal) {
      previous.sa_handler(signal);
      if (Solver* const running = target) running->interrupt();
    };
    target = &solver;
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
  static inline std::atomic<Solver*> target = nullptr;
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

void call_interruptibly(Solver& solver, const std::function<void()>& call) {
  const nb::gil_scoped_release release;
  for (;;) {
    try {
      const InterruptRelay relay(solver);
      return call();
    } catch (const Interrupted&) {
      check_signals();
    }
  }
}

}  // namespace stiffsweep
