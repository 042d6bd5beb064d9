// The arguments of the GPU kernels, as the host and the device both see them.
#pragma once

#include "kernels/batch.hpp"

namespace stiffsweep::kernel {

constexpr int block_threads = 128;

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

/// The device memory of the batched engine. Each array has an entry for each slot.
struct Slots {
  void* integrators;
  void* matrices;  ///< column-major
  void* vectors;
  int* singular;
  unsigned char* needs;
};

/// One phase of the batched engine, for the listed slots.
struct PhaseLaunch {
  Slots slots;
  const int* list;
  int count;
  int phase, stage;
  bool factored, solved;  ///< since the phase before
};

}  // namespace stiffsweep::kernel
