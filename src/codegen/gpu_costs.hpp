// Estimates what each way of using a GPU costs. docs/gpu.md states the model, under "How auto chooses".
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// A cost is the cycles of one multiprocessor that an attempt of one system takes.
struct GpuCosts {
  int team;  ///< It is the team of the options, or else the cheapest.
  double fused, batched;
};

/// The architecture, such as 80 for sm_80, tells how much shared memory there is.
GpuCosts estimate_gpu_costs(const Job& job, int architecture);

/// Returns the team of the options, or else the cheapest.
int choose_team(const Job& job, int architecture);

/// Returns the warps of a kernel with teams that a multiprocessor runs at once.
int resident_warps(int architecture, int registers, std::size_t shared_bytes_of_warp);

}  // namespace stiffsweep
