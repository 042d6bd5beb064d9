// The arguments of the GPU kernels, as the host and the device both see them.
#pragma once

#include "kernels/batch.hpp"
#include "kernels/lanes/gpu_layout.hpp"

namespace stiffsweep::kernel {

/// A swept value of each system: values[(offset + system) / repeat % count].
struct GridColumn {
  const double* values;
  unsigned long long count, repeat, offset;
  double* expanded;
};

/// A matrix of 8-byte words, to be copied with its rows and columns exchanged.
struct Transposition {
  const unsigned long long* from;
  unsigned long long* to;
  long long rows, columns;  ///< of `from`
  long long from_stride, to_stride;
  unsigned* not_finite;  ///< if given, it counts the words that are no finite doubles
};

/// One launch of the fused kernel. It ends after `cycles`, and the next one resumes from `saved`.
struct FusedLaunch {
  void* saved;           ///< for each thread
  unsigned* unfinished;  ///< counts the threads that need another launch
  unsigned cycles;
  bool resume;
};

/// How often the systems of the batched engine have asked for each. The counts wrap around.
struct Requests {
  unsigned factorizations, solves;
};

/// One for each slot.
struct LinearSystems {
  int order;
  void* matrices;  ///< column-major
  void* vectors;
  int* singular;
  void** matrices_to_factor;  ///< of Slots::to_factor
};

/// The device memory of the batched engine. Each array has room for all slots.
struct Slots {
  int count;
  void* states;
  void* jacobians;  ///< the entries of the sparsity pattern, and then the shift
  LinearSystems real;
  LinearSystems complex;  ///< as real ones of twice the order; only for a method that has them
  bool* retired;          ///< the slot has found the queue empty

  Requests* requests;  ///< one, for all slots
  int* to_factor;      ///< the slots that have asked in this launch, in any order
};

}  // namespace stiffsweep::kernel
