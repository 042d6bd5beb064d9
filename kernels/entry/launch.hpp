// The arguments of the GPU kernels, as the host and the device both see them.
#pragma once

#include "kernels/batch.hpp"

namespace stiffsweep::kernel {

constexpr int warp_threads = 32, block_threads = 128;

/// A swept value of each system: values[(offset + system) / repeat % count].
struct GridColumn {
  const double* values;
  unsigned long long count, repeat, offset;
  double* expanded;
};

/// One launch of the fused kernel. It ends after `attempts`, and the next one resumes from `saved`.
struct FusedLaunch {
  void* saved;           ///< for each thread
  unsigned* unfinished;  ///< counts the threads that need another launch
  int attempts;
  bool resume;
};

/// What a system of the batched engine wants next.
enum Need : unsigned char { needs_attempt = 1, needs_factors = 2, needs_solve = 4 };

/// How often the systems of the batched engine have asked for each. The counts wrap around.
struct Requests {
  unsigned factorizations, solves;
};

/// The device memory of the batched engine. Each array has an entry for each slot.
struct Slots {
  void* states;
  void* matrices;  ///< column-major
  void* vectors;
  int* singular;
  unsigned char* needs;
  Requests* requests;  ///< one, for all slots
};

}  // namespace stiffsweep::kernel
