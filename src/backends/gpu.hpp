// The entry points of the CUDA modules, which are loaded on demand.
#pragma once

#include "backends/backend.hpp"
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

// The module "cuda" has the first three, and "cuda_batched" has the first.
extern "C" {
void stiffsweep_start(const Job& job, WorkerPool& pool);
void stiffsweep_list_devices(GpuInventory& inventory);
void stiffsweep_report_kernel(const Job& job, int architecture, KernelReport& report);
}

}  // namespace stiffsweep
