// Runs other programs, never through a shell.
#pragma once

#include <filesystem>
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

std::optional<std::filesystem::path> find_program(const std::string& name);

/// The variable's value; empty if it is not set.
std::string environment(const char* name);

}  // namespace stiffsweep
