// Declares the interface of a module that holds the builtin driver.
//
// The builtin driver is the code of kernels/, compiled with the library for a problem whose sizes are known
// only at run time. Each instruction set has a module of its own, with a driver for each lane type.
#pragma once

#include <memory>

#include "builtin/description.hpp"
#include "builtin/pool.hpp"
#include "kernels/batch.hpp"

namespace stiffsweep::builtin {

/// A frame holds everything that one thread needs to solve systems of a problem.
struct Frame {
  Description problem;
  Pool pool;
  void* scratch = nullptr;  ///< The problem's functions share this memory, since they never call each other.
  void* workspace = nullptr;  ///< The driver creates its workspace in the pool, on its first call.
};

struct Driver {
  int lanes;
  VectorFormat format;
  /// Solves systems of a batch, as kernel::solve_on_cpu() does.
  void (*solve)(Frame& frame, const kernel::Batch& batch, unsigned block, const bool* cancelled);
};

// Each of these functions fills in the driver for one lane type. A *wide* lane type consists of four
// registers. In a small model, that spreads the cost of the loops and the calls over four times as many
// lanes. Only the modules for AVX2 and AVX-512 have wide lane types.
extern "C" {
[[gnu::visibility("default")]] void stiffsweep_driver_of_doubles(Driver& driver);
[[gnu::visibility("default")]] void stiffsweep_driver_of_floats(Driver& driver);
[[gnu::visibility("default")]] void stiffsweep_driver_of_wide_doubles(Driver& driver);
[[gnu::visibility("default")]] void stiffsweep_driver_of_wide_floats(Driver& driver);
}

}  // namespace stiffsweep::builtin
