// Reads what Slurm's environment variables say about this process.
#pragma once

#include <cstdint>
#include <optional>

namespace stiffsweep::cli {

/// The number of this process among `count` tasks of a step, or among `count` elements of a job array.
struct SlurmTask {
  std::uint64_t index, count;
  std::uint64_t index_on_node = 0;
};

/// Says whether the variables SLURM_STEP_... describe this process. A *step* is one call of srun.
///
/// A batch script is a single process, and not a task of any step. But sbatch hands it the variables of the
/// shell that submitted it, and that shell may itself have run under srun. Slurm then sets SLURM_PROCID and
/// SLURM_GTIDS to 0, but leaves the variables SLURM_STEP_... as they were.
enum class StepOrigin {
  own,  ///< This process is a task of the step.
  /// The variables are inherited: the step claims more tasks on its first node than there are here.
  inherited,
  /// The process could be a batch script or the first task of the step, since both would look alike.
  unknown,
};
StepOrigin origin_of_step();

/// Returns the task of this process under srun. Returns nothing if there is no step, or if its variables are
/// known to be inherited.
std::optional<SlurmTask> task_of_step();

/// Returns the position of this process in its job array, or nothing if there is no array. Throws an
/// InputError if the numbers of the array are not evenly spaced.
std::optional<SlurmTask> task_of_array();

}  // namespace stiffsweep::cli
