// Tells whether a run has too little work to be worth compiling.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// Whether the reference would solve the whole sweep in a fraction of the time that compiling takes. It
/// counts steps, and asks neither a clock nor the cache, so that a command always gets the same back end.
bool is_small_run(const Job& job);

}  // namespace stiffsweep
