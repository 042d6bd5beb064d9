// What a module with the builtin driver offers.
//
// The builtin driver is the code of kernels/, compiled with the library for a problem whose sizes are known
// only at run time. Each instruction set has a module of its own, with a driver for each lane type.
#pragma once

#include <memory>

#include "builtin/description.hpp"
#include "builtin/pool.hpp"
#include "kernels/batch.hpp"

namespace stiffsweep::builtin {

/// All that one thread needs to solve systems of a problem.
struct Frame {
  Description problem;
  Pool pool;
  void* scratch = nullptr;    ///< for the problem's functions, which never call each other
  void* workspace = nullptr;  ///< the driver makes it on its first call, in the pool
};

struct Driver {
  int lanes;
  VectorFormat format;
  /// As kernel::solve_on_cpu().
  void (*solve)(Frame& frame, const kernel::Batch& batch, unsigned block, const bool* cancelled);
};

// A wide lane type is four registers. In a small model, that spreads the cost of the loops and the calls over
// four times the lanes. Only the modules for AVX2 and AVX-512 have one.
extern "C" {
[[gnu::visibility("default")]] void stiffsweep_driver_of_doubles(Driver& driver);
[[gnu::visibility("default")]] void stiffsweep_driver_of_floats(Driver& driver);
[[gnu::visibility("default")]] void stiffsweep_driver_of_wide_doubles(Driver& driver);
[[gnu::visibility("default")]] void stiffsweep_driver_of_wide_floats(Driver& driver);
}

}  // namespace stiffsweep::builtin
