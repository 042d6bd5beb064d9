// The simulated machine, which the stand-ins for the driver, the runtime, cuBLAS and cuSOLVER share.
//
//   GPUSIM_DEVICES          the number of devices (1)
//   GPUSIM_MEMORY_MB        the memory of each (1024); may be a fraction
//   GPUSIM_PROCESSORS       the multiprocessors of each (2)
//   GPUSIM_ARCHITECTURE     as in sm_80 (80)
//   GPUSIM_DRIVER           the newest CUDA that the driver knows, as in 12040 for 12.4 (any)
//   GPUSIM_REGISTERS        the registers of each kernel, for its occupancy; this spares a run of ptxas
//   GPUSIM_KILOHERTZ        the instructions that a warp executes in a millisecond of its clock (1000)
//   GPUSIM_SEED             shuffles the order of blocks, warps and lanes; 0 keeps it (0)
//   GPUSIM_FAIL_ALLOCATION  the Nth allocation fails, counting from 1
//   GPUSIM_FAIL_LAUNCH      the Nth launch fails
//   GPUSIM_COUNTS           a CSV file that gets a row of counts for each launch; and one without counts for
//                           each call of a library, copy, and wait of the host, with its name in parentheses
#pragma once

#include <cuda_runtime_api.h>

#include <deque>
#include <fstream>
#include <functional>
#include <mutex>

#include "launch.hpp"
#include "occupancy.hpp"

/// Its work waits until something waits for it, so that a missing synchronization reads old data.
struct CUstream_st {
  int device;
  std::deque<std::function<void()>> work;
};

namespace gpusim {

struct Kernel {
  const Module* module;
  const Function* function;
  Word stack_bytes;
  Word most_shared_bytes = usual_shared_bytes;  ///< A launch may ask for this much.
  int registers = 0;                            ///< It is 0 until the occupancy is asked for.

  Kernel(const Module& loaded, const std::string& name);
};

struct LaunchShape {
  dim3 grid, block;
  std::size_t shared_bytes;
  cudaStream_t stream;
};

/// The driver and the runtime number their errors alike.
class Machine {
 public:
  static constexpr int threads_per_processor = 2048;
  /// The stack that a context has from the start, beyond the memory of the settings.
  static constexpr Word initial_stack_bytes = 1024;

  static Machine& get();
  static int& current_device();

  int attribute(cudaDeviceAttr which) const;
  /// The blocks of this kernel that a multiprocessor runs at once.
  int resident_blocks(Kernel& kernel, int threads, std::size_t shared_bytes) const;

  cudaError_t allocate(void** pointer, std::size_t bytes);
  cudaError_t release(void* pointer);
  void* allocate_pinned(std::size_t bytes);
  void release_pinned(void* pointer);
  Word free_bytes() const;
  /// For each thread. It grows with the kernels that are launched, and shrinks only on request.
  Word stack_bytes() const { return stack_bytes_[current_device()]; }
  void lower_stacks(Word bytes) { stack_bytes_[current_device()] = std::max(bytes, initial_stack_bytes); }

  /// The null stream is the current device's default one.
  CUstream_st& stream(cudaStream_t handle);
  cudaStream_t create_stream();
  cudaError_t copy(void* to, const void* from, std::size_t bytes, cudaStream_t handle);
  void fill(void* to, int value, std::size_t bytes, cudaStream_t handle);
  cudaError_t launch(const Kernel& kernel, const LaunchShape& shape, void** arguments);

  /// Runs the stream's work, up to where `reached` is set. After a fault, the machine stays failed.
  cudaError_t drain(CUstream_st& stream, const bool& reached = false);
  cudaError_t drain_device();
  void log(std::string_view name, int device, const Counts& counts = {});

  /// `count` elements of device memory.
  template <class T>
  T* view(int device, const T* address, std::size_t count) {
    if (reinterpret_cast<Word>(address) % alignof(T) != 0) throw Fault("misaligned pointer");
    return static_cast<T*>(memory.find(device, reinterpret_cast<Word>(address), count * sizeof(T)));
  }

  std::mutex mutex;
  const int devices, processors, architecture, driver_version, registers, kilohertz;
  const Word memory_bytes;
  Memory memory;
  cudaError_t failure = cudaSuccess;

 private:
  Machine();
  bool is_pinned(const void* address) const;
  bool reserve_stacks(Word bytes);

  Word allocations_until_failure_, launches_until_failure_;
  std::vector<Word> stack_bytes_;
  std::map<const char*, std::size_t> pinned_;
  std::deque<CUstream_st> streams_;
  std::optional<std::mt19937_64> shuffler_;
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

/// A call of the driver or the runtime. It may return nothing, for success.
template <class Call>
cudaError_t guarded_api(const Call& call) {
  return guarded(cudaErrorInvalidValue, [&](Machine& machine) {
    if (machine.devices == 0) return cudaErrorNoDevice;
    if constexpr (std::is_void_v<decltype(call(machine))>)
      return call(machine), cudaSuccess;
    else
      return call(machine);
  });
}

const char* describe(cudaError_t error);

}  // namespace gpusim
