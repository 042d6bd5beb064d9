// Defines the arguments of the GPU kernels, on which the host and the device must agree.
#pragma once

#include "kernels/batch.hpp"
#include "kernels/lanes/gpu_layout.hpp"

namespace stiffsweep::kernel {

/// This describes one axis of a grid. The kernel expand_column sets expanded[system] to
/// values[(offset + system) / repeat % count].
struct GridColumn {
  const double* values;
  unsigned long long count, repeat, offset;
  double* expanded;
};

/// This describes a matrix of 8-byte words, which is to be copied with its rows and columns exchanged.
struct Transposition {
  const unsigned long long* from;
  unsigned long long* to;
  long long rows, columns;  ///< These are the dimensions of `from`.
  long long from_stride, to_stride;
  unsigned* not_finite;  ///< If it is not null, this counts the words that are not finite as doubles.
};

/// These are the arguments of one launch of the fused kernel. The launch ends after `cycles` clock cycles,
/// and the next one resumes from `saved`.
struct FusedLaunch {
  void* saved;           ///< This holds the kept state of each thread.
  unsigned* unfinished;  ///< This counts the threads that need another launch.
  unsigned cycles;
  bool resume;
};

/// These count how many factorizations and solves the systems of `cuda-batched` have asked for. The counts
/// wrap around.
struct Requests {
  unsigned factorizations, solves;
};

/// These arrays hold one linear system for each slot.
struct LinearSystems {
  int order;
  void* matrices;  ///< Each matrix is stored by columns.
  void* vectors;
  int* singular;
  void** matrices_to_factor;  ///< The addresses of the matrices of the slots in Slots::to_factor.
};

/// This is the device memory of `cuda-batched`. Each array has room for all slots.
struct Slots {
  int count;
  void* states;
  void* jacobians;  ///< Each slot has the entries of the sparsity pattern here, and then its shift.
  LinearSystems real;
  /// Only a method with a complex matrix has these. They are stored as real systems of twice the order.
  LinearSystems complex;
  bool* retired;  ///< This marks the slots that have found the queue empty.

  Requests* requests;  ///< All slots share this one pair of counts.
  int* to_factor;      ///< The slots that have asked for factors in this launch, in any order.
};

}  // namespace stiffsweep::kernel
