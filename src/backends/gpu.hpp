// Declares the interface of the two CUDA modules, which are shared libraries that are loaded on demand.
#pragma once

#include "backends/backend.hpp"
#include "kernels/cells.hpp"
#include "stiffsweep/info.hpp"

namespace stiffsweep {

struct GpuDevice {
  std::string name;
  int architecture;  ///< The compute capability, such as 80 for sm_80.
  std::size_t memory;
};

struct GpuInventory {
  std::vector<GpuDevice> devices;
  std::string problem;  ///< If there are no devices, this says why.
};

/// The worker of a GPU. Besides chunks, it can solve systems whose arrays lie in the device's memory and stay
/// there.
class DeviceWorker : public Worker {
 public:
  struct Copy {
    void* to;
    const void* from;
    std::size_t bytes;
  };

  /// A batch of systems whose arrays lie in device memory. In each array, the system is the slowest index.
  struct Resident {
    std::size_t systems;
    const double* inputs;
    /// The array for each of result_fields(), or null for a field that is not wanted.
    std::vector<std::byte*> results;
  };

  virtual int device() const = 0;
  /// Allocates device memory, which may outlive the worker.
  virtual std::shared_ptr<void> allocate(std::size_t bytes) = 0;
  /// Throws an InputError unless the address is in this device's memory.
  virtual void require_own(const void* address, std::string_view name) = 0;
  /// Makes the worker's later work wait for all that is now queued on this CUDA stream.
  virtual void follow(void* stream) = 0;
  /// Copies between any host or device addresses, and returns when the copies are done.
  virtual void copy(std::span<const Copy> copies) = 0;
  /// Solves the systems in one pass, and returns their doubts when the results are complete.
  virtual std::vector<Doubt> solve_resident(const Resident& batch, const Pass& pass,
                                            const std::atomic<bool>& cancelled) = 0;

  /// Returns the number of systems that the worker has reserved room for.
  virtual std::size_t capacity() const = 0;
  /// Makes the first pass for the cells of a Stepper, whose arrays lie on the device. There must be at most
  /// capacity() cells. Returns whether any cell is doubted, in which case `chunk` receives the inputs and the
  /// results of all cells.
  virtual bool solve_cells(const kernel::CellBlock& cells, const Pass& pass, Chunk& chunk,
                           const std::atomic<bool>& cancelled) = 0;
  /// Writes the results of solve_cells() into the cells' arrays, or the results in the `corrected` chunk if
  /// one is given. Returns the number of cells that have failed.
  virtual std::size_t write_cells(const kernel::CellBlock& cells, const Chunk* corrected) = 0;
};

// The module "cuda" exports all of these functions, and "cuda_batched" exports only the first.
extern "C" {
void stiffsweep_start(const Job& job, WorkerPool& pool);
void stiffsweep_list_devices(GpuInventory& inventory);
void stiffsweep_report_kernel(const Job& job, int architecture, KernelReport& report);
void stiffsweep_compile_kernel(const Job& job, int architecture, std::string& cubin);
}

}  // namespace stiffsweep
