// Ends the program promptly, and without partial files, when a signal asks it to.
#include "cli/signals.hpp"

#include <semaphore.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <thread>

#include "cli/console.hpp"
#include "support/litter.hpp"

namespace stiffsweep::cli {
namespace {

std::atomic<int> signals_received = 0;
sem_t first_signal;  // Posting to a semaphore is among the few things that a signal handler may do.

void note_signal(int /*signal*/) {
  ++signals_received;
  sem_post(&first_signal);
}

[[noreturn]] void end_after_signal() {
  while (sem_wait(&first_signal) != 0) {
  }
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
  while (signals_received == 1 && std::chrono::steady_clock::now() < deadline)
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  Litter::sweep();
  // Standard error may be a full pipe, which would block. So another thread prints, and gets only a moment.
  std::thread([] { print_error("interrupted\n"); }).detach();
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  _exit(interrupted);
}

}  // namespace

void watch_signals() {
  sem_init(&first_signal, 0, 0);
  struct sigaction action {};
  action.sa_handler = note_signal;
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
  // If one of these signals is already ignored, as under nohup, it stays ignored.
  for (const int signal : {SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU}) {
    struct sigaction before {};
    if (sigaction(signal, nullptr, &before) == 0 && before.sa_handler == SIG_DFL)
      sigaction(signal, &action, nullptr);
  }
  std::thread(end_after_signal).detach();
}

bool is_signalled() { return signals_received > 0; }

}  // namespace stiffsweep::cli
