// Starts other processes, never through a shell.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/files.hpp"

namespace stiffsweep {

struct ProcessResult {
  int exit_code;       ///< If a signal ended the program, this is 128 plus the signal's number.
  std::string output;  ///< This holds both standard output and standard error.
};

/// Owns a program that has been started. If the program is still running when this object is destroyed, it is
/// killed, together with the programs that it has started.
class Process {
 public:
  /// Chooses the program's process group. In a group of its own, the program does not get the terminal's
  /// Ctrl-C.
  enum class Group { ours, its_own };

  /// Starts command[0], found on PATH, inside `folder`. Each of the `settings` is NAME=VALUE, and takes the
  /// place of that variable in the program's environment.
  Process(const std::vector<std::string>& command, const std::filesystem::path& folder, Group group,
          const std::vector<std::string>& settings = {});

  bool has_ended();
  ProcessResult wait();

 private:
  bool collect(int options);

  std::string name_;
  File log_ = File::scratch();
  pid_t child_ = 0;
  std::optional<int> status_;
  Litter litter_;
};

/// Runs command[0], found on PATH, inside `folder`, and waits for it to end.
ProcessResult run_process(const std::vector<std::string>& command, const std::filesystem::path& folder = ".");

/// Returns whether `work` crashes. It finds out by running `work` in a forked copy of this process, where a
/// crash does no harm. An exception does not count as a crash. The result is also false if the trial cannot
/// be made.
bool would_crash(const std::function<void()>& work);

std::optional<std::filesystem::path> find_program(const std::string& name);

/// Returns the value of an environment variable, or an empty string if it is not set.
std::string environment(const char* name);

}  // namespace stiffsweep
