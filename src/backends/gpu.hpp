// What the CUDA modules offer. They are loaded on demand.
#pragma once

#include "backends/backend.hpp"
#include "kernels/cells.hpp"
#include "stiffsweep/info.hpp"

namespace stiffsweep {

struct GpuDevice {
  std::string name;
  int architecture;  ///< 80 for sm_80
  std::size_t memory;
};

struct GpuInventory {
  std::vector<GpuDevice> devices;
  std::string problem;  ///< why there are none
};

/// The workers of a GPU also solve systems whose arrays stay on their device.
class DeviceWorker : public Worker {
 public:
  struct Copy {
    void* to;
    const void* from;
    std::size_t bytes;
  };

  /// Systems in device memory, each array with the system as its slowest index.
  struct Resident {
    std::size_t systems;
    const double* inputs;
    std::vector<std::byte*> results;  ///< for each of result_fields(); null to leave it out
  };

  virtual int device() const = 0;
  /// It may outlive the worker.
  virtual std::shared_ptr<void> allocate(std::size_t bytes) = 0;
  /// Throws an InputError unless the address is in this device's memory.
  virtual void require_own(const void* address, std::string_view name) = 0;
  /// Later work waits for what the CUDA stream holds now.
  virtual void follow(void* stream) = 0;
  /// Between any memories. It returns when they are done, as the next function does.
  virtual void copy(std::span<const Copy> copies) = 0;
  /// One pass. Returns the systems' doubts.
  virtual std::vector<Doubt> solve_resident(const Resident& batch, const Pass& pass,
                                            const std::atomic<bool>& cancelled) = 0;

  /// Returns the systems that it has reserved room for.
  virtual std::size_t capacity() const = 0;
  /// Makes the first pass for cells whose arrays lie on the device, and which fit that room. If any is
  /// doubted, the chunk gets the inputs and the results of all, and this returns true.
  virtual bool solve_cells(const kernel::CellBlock& cells, const Pass& pass, Chunk& chunk,
                           const std::atomic<bool>& cancelled) = 0;
  /// Writes the results of that pass into the arrays, or those of the `corrected` chunk if there is one.
  /// Returns the number of cells that have failed.
  virtual std::size_t write_cells(const kernel::CellBlock& cells, const Chunk* corrected) = 0;
};

// The module "cuda" has all of these, and "cuda_batched" has the first.
extern "C" {
void stiffsweep_start(const Job& job, WorkerPool& pool);
void stiffsweep_list_devices(GpuInventory& inventory);
void stiffsweep_report_kernel(const Job& job, int architecture, KernelReport& report);
void stiffsweep_compile_kernel(const Job& job, int architecture, std::string& cubin);
}

}  // namespace stiffsweep
