// The CPU threads of a run.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "stiffsweep/options.hpp"

namespace stiffsweep {

/// The cores that this process may use.
std::size_t available_cores();

/// The run's threads, in teams that share a chunk. More than 8 would starve at the end of each.
std::vector<std::size_t> thread_teams(const Options& options);
std::string describe_threads(const Options& options);

/// Runs task(0) .. task(count - 1) on threads of their own, each with `stack_bytes` beyond the usual stack.
/// Rethrows what one of them throws.
void run_team(std::size_t count, std::size_t stack_bytes, const std::function<void(std::size_t)>& task);

}  // namespace stiffsweep
