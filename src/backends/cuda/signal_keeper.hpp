// Keeps the program's signal handlers in force while NVRTC compiles.
#pragma once

#include <dlfcn.h>

#include <array>
#include <chrono>
#include <csignal>
#include <cstring>
#include <mutex>
#include <thread>

#include "support/forks.hpp"

namespace stiffsweep::cuda {

/// While it compiles, NVRTC installs its own handlers for SIGINT and SIGTERM, which end the process with the
/// exit code 4. That would leave partial files behind, and would kill a Python interpreter at Ctrl-C. No
/// option turns this off. So for as long as a SignalKeeper lives, its thread puts the program's handlers back
/// within a millisecond.
class SignalKeeper {
 public:
  SignalKeeper() : turn_(mutex) {
    for (std::size_t i = 0; i < signals.size(); ++i) sigaction(signals[i], nullptr, &actions_[i]);
    thread_ = std::jthread([this](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
        restore();
      }
      restore();
    });
  }

 private:
  static constexpr std::array signals = {SIGINT, SIGTERM};
  /// Only one keeper runs at a time, since a second could mistake NVRTC's handlers for the program's.
  static inline ForkSafeMutex mutex;

  /// Replaces NVRTC's handlers by the saved ones. Any other handler belongs to the program, one of whose
  /// threads may have installed it meanwhile, and is saved as the one to keep.
  void restore() {
    for (std::size_t i = 0; i < signals.size(); ++i) {
      struct sigaction current {};
      sigaction(signals[i], nullptr, &current);
      Dl_info owner{};
      if (dladdr(reinterpret_cast<void*>(current.sa_handler), &owner) != 0 &&
          std::strstr(owner.dli_fname, "libnvrtc"))
        sigaction(signals[i], &actions_[i], nullptr);
      else
        actions_[i] = current;
    }
  }

  std::lock_guard<ForkSafeMutex> turn_;
  std::array<struct sigaction, signals.size()> actions_{};
  std::jthread thread_;
};

}  // namespace stiffsweep::cuda
