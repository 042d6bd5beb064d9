// Measures how accurate a run was, on a few of its systems.
#pragma once

#include <functional>

#include "backends/backend.hpp"

namespace stiffsweep {

/// Solves an even sample of the sweep as the run did, which gives the same bits, and again more tightly.
/// `run_seconds` sets the time that it may take, unless the options say how many systems to check. It asks
/// `proceed` about ten times a second, and throws Interrupted if that says no.
Summary::SpotCheck spot_check(const Job& job, const WorkerPool& pool, double run_seconds,
                              const std::function<bool()>& proceed);

}  // namespace stiffsweep
