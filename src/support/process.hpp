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
  int exit_code;       ///< 128 + the signal, if one ended it
  std::string output;  ///< standard output and standard error
};

/// A program that has been started. One that is still running when this is destroyed is ended, together
/// with the programs that it has started.
class Process {
 public:
  /// In a group of its own, the program does not get the terminal's Ctrl-C.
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

/// Runs command[0], found on PATH, inside `folder`.
ProcessResult run_process(const std::vector<std::string>& command, const std::filesystem::path& folder = ".");

/// Tries `work` in a copy of this process, where it can do no harm. What it throws there is ignored, and the
/// answer is no if the trial cannot be made.
bool would_crash(const std::function<void()>& work);

std::optional<std::filesystem::path> find_program(const std::string& name);

/// The variable's value; empty if it is not set.
std::string environment(const char* name);

}  // namespace stiffsweep
