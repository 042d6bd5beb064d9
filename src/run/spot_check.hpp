// Measures how accurate a run was, by solving a few of its systems again with tighter tolerances.
#pragma once

#include <functional>

#include "backends/backend.hpp"

namespace stiffsweep {

/// Solves an even sample of the sweep twice, and returns the worst difference. The first solve repeats the
/// run, and gives the same bits. The second has tighter tolerances.
///
/// Unless the options say how many systems to check, the check has a time limit that depends on
/// `run_seconds`. It calls `proceed` about ten times a second, and throws Interrupted if that returns false.
Summary::SpotCheck spot_check(const Job& job, const WorkerPool& pool, double run_seconds,
                              const std::function<bool()>& proceed);

}  // namespace stiffsweep
