// Moves the cells of a Stepper between arrays on the device and a batch. Each cell gets a thread.
#pragma once

#include "kernels/cells.hpp"
#include "kernels/entry/cuda.hpp"

extern "C" __global__ void read_cells(stiffsweep::kernel::CellBlock block, double* columns,
                                      long long stride) {
  const int system = stiffsweep::kernel::thread_number();
  if (system >= block.count) return;
  block.arrays.read(block.first + system,
                    [&](int column, double value) { columns[column * stride + system] = value; });
}

extern "C" __global__ void write_cells(stiffsweep::kernel::CellBlock block,
                                       stiffsweep::kernel::ResultPointers results, long long stride,
                                       unsigned* failures) {
  const int system = stiffsweep::kernel::thread_number();
  if (system < block.count && block.arrays.write(block.first + system, results, system, stride))
    atomicAdd(failures, 1U);
}
