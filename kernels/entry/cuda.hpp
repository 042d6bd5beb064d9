// Holds what the kernels of both GPU back ends have in common.
#pragma once

#include "kernels/entry/launch.hpp"

// The kernels take the address of their batch argument. From Volta on, this qualifier saves each thread from
// making its own copy of the batch.
#if __CUDA_ARCH__ >= 700
#define SS_GRID_CONSTANT const __grid_constant__
#else
#define SS_GRID_CONSTANT const
#endif

namespace stiffsweep::kernel {

constexpr unsigned whole_warp = 0xFFFFFFFF;

/// The mask of a thread's only lane.
constexpr bool this_lane = true;

SS_INLINE int thread_number() { return static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x); }

/// Returns the number of the next system in the queue, or -1 if none is left. It reads the counter before
/// incrementing it, so that the counter cannot wrap around in a long run.
SS_INLINE int take_system(const Batch& batch) {
  const unsigned systems = batch.systems;
  const bool asks = as_leader(this_lane) && *static_cast<volatile unsigned*>(batch.next_system) < systems;
  const unsigned system = from_leader(asks ? atomicAdd(batch.next_system, 1U) : systems);
  return system < systems ? static_cast<int>(system) : -1;
}

}  // namespace stiffsweep::kernel

/// Computes each system's value on one axis of a grid from the system's index, so that only the axes have to
/// be copied to the device.
extern "C" __global__ void expand_column(stiffsweep::kernel::GridColumn column, int systems) {
  const int system = stiffsweep::kernel::thread_number();
  if (system < systems)
    column.expanded[system] = column.values[(column.offset + system) / column.repeat % column.count];
}

/// Copies a matrix into its transpose, with a thread for each word of the result.
extern "C" __global__ void transpose(stiffsweep::kernel::Transposition matrix) {
  const long long word = static_cast<long long>(blockIdx.x) * blockDim.x + threadIdx.x;
  const long long row = word % matrix.rows, column = word / matrix.rows;
  if (column >= matrix.columns) return;
  const unsigned long long bits = matrix.from[row * matrix.from_stride + column];
  matrix.to[column * matrix.to_stride + row] = bits;
  const double value = stiffsweep::kernel::from_bits(static_cast<long long>(bits));
  if (matrix.not_finite && !stiffsweep::kernel::is_finite(value)) atomicAdd(matrix.not_finite, 1U);
}
