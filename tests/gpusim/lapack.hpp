// getrf and getrs with LAPACK's conventions, for the stand-ins of cuBLAS and cuSOLVER. Eigen does the
// arithmetic.
#pragma once

#include <cstdint>

#include "machine.hpp"

namespace gpusim {

/// Column-major, in device memory.
struct DeviceMatrix {
  const void* address;
  std::int64_t rows, columns, leading;
  bool doubles;
};

/// Returns the pivots, from 1, and sets `info` to the first k with U(k, k) = 0, or 0.
std::vector<std::int64_t> factor(Machine& machine, int device, const DeviceMatrix& a, int& info);
void solve(Machine& machine, int device, const DeviceMatrix& lu, const std::vector<std::int64_t>& pivots,
           const DeviceMatrix& b);

/// A library's handle belongs to the device that was current when it was made.
struct Handle {
  int device = Machine::current_device();
  cudaStream_t stream = nullptr;

  void enqueue(Machine& machine, std::function<void()> work) const {
    if (device != Machine::current_device() || machine.stream(stream).device != device)
      throw Fault("the handle belongs to another device");
    machine.log("(library call)", device);
    machine.stream(stream).work.push_back(std::move(work));
  }
};

}  // namespace gpusim
