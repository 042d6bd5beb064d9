// What the kernels of both GPU engines have in common.
#pragma once

#include "kernels/entry/launch.hpp"

namespace stiffsweep::kernel {

/// The mask of a thread's only lane.
constexpr bool this_lane = true;

SS_INLINE int thread_number() { return static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x); }

/// The next system of the queue, or -1. Looking first keeps the counter from wrapping around in a long run.
SS_INLINE int take_system(const Batch& batch) {
  const unsigned systems = batch.systems;
  const unsigned system = *static_cast<volatile unsigned*>(batch.next_system) < systems
                              ? atomicAdd(batch.next_system, 1U)
                              : systems;
  return system < systems ? static_cast<int>(system) : -1;
}

}  // namespace stiffsweep::kernel

/// Computes a grid parameter from each system's index, so that only the axes cross the bus.
extern "C" __global__ void expand_column(stiffsweep::kernel::GridColumn column, int systems) {
  const int system = stiffsweep::kernel::thread_number();
  if (system < systems)
    column.expanded[system] = column.values[(column.offset + system) / column.repeat % column.count];
}
