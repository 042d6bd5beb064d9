// Estimates what each way of using a GPU costs. docs/gpu.md states the model, under "How auto chooses".
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// The estimated costs of a job. Each is the number of cycles of one multiprocessor that one attempt of one
/// system takes.
struct GpuCosts {
  /// The size of the team that the options name, or else of the cheapest team.
  int team;
  /// The cost on `cuda` with that team, and the cost on `cuda-batched`.
  double fused, batched;
};

/// Estimates the costs on a card of this architecture, such as 80 for sm_80. The architecture determines how
/// much shared memory there is.
GpuCosts estimate_gpu_costs(const Job& job, int architecture);

/// Returns the size of the team that the options name, or else of the cheapest team.
int choose_team(const Job& job, int architecture);

/// Returns how many warps of a kernel with teams a multiprocessor can run at once, given the registers of
/// each thread and the shared memory of each warp.
int resident_warps(int architecture, int registers, std::size_t shared_bytes_of_warp);

}  // namespace stiffsweep
