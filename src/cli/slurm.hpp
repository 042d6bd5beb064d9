// What Slurm's environment says about this process.
#pragma once

#include <cstdint>
#include <optional>

namespace stiffsweep::cli {

struct SlurmTask {
  std::uint64_t index, count;
  std::uint64_t index_on_node = 0;
};

/// Under srun. A batch script has SLURM_PROCID and SLURM_NTASKS too, but is one process, and no task of a
/// step.
std::optional<SlurmTask> task_of_step();

/// Throws an InputError for an array whose numbers are not evenly spaced.
std::optional<SlurmTask> task_of_array();

}  // namespace stiffsweep::cli
