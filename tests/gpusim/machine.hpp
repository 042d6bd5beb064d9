// The simulated machine, which the stand-ins for the runtime, cuBLAS and cuSOLVER share.
//
//   GPUSIM_DEVICES          the number of devices (1)
//   GPUSIM_MEMORY_MB        the memory of each (1024); may be a fraction
//   GPUSIM_ARCHITECTURE     as in sm_80 (80)
//   GPUSIM_FAIL_ALLOCATION  the Nth cudaMalloc fails, counting from 1
//   GPUSIM_FAIL_LAUNCH      the Nth launch fails
//   GPUSIM_COUNTS           a CSV file that gets a row of counts for each launch
#pragma once

#include <cuda_runtime_api.h>

#include <deque>
#include <fstream>
#include <functional>
#include <mutex>

#include "launch.hpp"

/// Its work waits until something waits for it, so that a missing synchronization reads old data.
struct CUstream_st {
  int device;
  std::deque<std::function<void()>> work;
};

namespace gpusim {

class Machine {
 public:
  static Machine& get();
  static int& current_device();

  /// The null stream is the current device's default one.
  CUstream_st& stream(cudaStream_t handle);
  cudaStream_t create_stream();
  /// Runs the stream's work. After a fault, the machine stays failed.
  cudaError_t drain(CUstream_st& stream);
  cudaError_t drain_device();
  cudaError_t enqueue(Launch launch, cudaStream_t handle);
  bool is_pinned(const void* address) const;

  /// `count` elements of device memory.
  template <class T>
  T* view(int device, const T* address, std::size_t count) {
    if (reinterpret_cast<Word>(address) % alignof(T) != 0) throw Fault("misaligned pointer");
    return static_cast<T*>(memory.find(device, reinterpret_cast<Word>(address), count * sizeof(T)));
  }

  std::mutex mutex;
  const int devices, architecture;
  const Word memory_bytes;
  Word allocations_until_failure;
  Memory memory;
  std::map<const char*, std::size_t> pinned;
  cudaError_t failure = cudaSuccess;

 private:
  Machine();

  Word launches_until_failure_;
  std::deque<CUstream_st> streams_;
  std::ofstream counts_;
};

/// Runs a call of a stand-in library, one at a time. A fault is printed, and becomes `on_fault`.
template <class Status, class Call>
Status guarded(Status on_fault, const Call& call) {
  Machine& machine = Machine::get();
  const std::lock_guard lock(machine.mutex);
  try {
    return call(machine);
  } catch (const Fault& fault) {
    std::fprintf(stderr, "gpusim: %s\n", fault.what());
    return on_fault;
  }
}

}  // namespace gpusim
