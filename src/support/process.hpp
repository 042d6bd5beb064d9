// Starts other processes, never through a shell.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace stiffsweep {

struct ProcessResult {
  int exit_code;       ///< 128 + the signal, if one ended it
  std::string output;  ///< standard output and standard error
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
