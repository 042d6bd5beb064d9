// What Slurm's environment says about this process.
#pragma once

#include <cstdint>
#include <optional>

namespace stiffsweep::cli {

struct SlurmTask {
  std::uint64_t index, count;
  std::uint64_t index_on_node = 0;
};

/// A batch script is one process, and no task of a step. But sbatch hands it the variables of the shell that
/// submitted it, which may itself have run under srun. Slurm then sets SLURM_PROCID and SLURM_GTIDS to 0, and
/// leaves the variables SLURM_STEP_... as they were.
enum class StepOrigin {
  own,        ///< This process is a task of the step.
  inherited,  ///< The step has more tasks on its first node than there are here.
  unknown,    ///< A batch script and the first task of such a step would look alike.
};
StepOrigin origin_of_step();

/// Returns the task of this process under srun, unless the step is known to be inherited.
std::optional<SlurmTask> task_of_step();

/// Throws an InputError for an array whose numbers are not evenly spaced.
std::optional<SlurmTask> task_of_array();

}  // namespace stiffsweep::cli
