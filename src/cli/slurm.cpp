// Reads what Slurm's environment variables say about this process.
#include "cli/slurm.hpp"

#include "stiffsweep/error.hpp"
#include "support/process.hpp"
#include "support/text.hpp"

namespace stiffsweep::cli {
namespace {

std::optional<std::uint64_t> slurm_number(const char* name) {
  const std::string text = environment(name);
  return text.empty() ? std::nullopt : std::optional(require_count(text, name));
}

}  // namespace

StepOrigin origin_of_step() {
  const std::string tasks_here = environment("SLURM_GTIDS");
  if (slurm_number("SLURM_PROCID").value_or(0) > 0 || tasks_here.find(',') != std::string::npos)
    return StepOrigin::own;
  // Slurm writes the counts of tasks on the nodes as in 4(x2),3, so the first number belongs to the first
  // node.
  const std::string counts = environment("SLURM_STEP_TASKS_PER_NODE");
  const double on_first_node = parse_number(counts.substr(0, counts.find_first_of("(,"))).value_or(1);
  return !tasks_here.empty() && on_first_node > 1 ? StepOrigin::inherited : StepOrigin::unknown;
}

std::optional<SlurmTask> task_of_step() {
  const auto index = slurm_number("SLURM_PROCID"), count = slurm_number("SLURM_STEP_NUM_TASKS");
  if (!index || !count || origin_of_step() == StepOrigin::inherited) return std::nullopt;
  return SlurmTask{*index, *count, slurm_number("SLURM_LOCALID").value_or(0)};
}

std::optional<SlurmTask> task_of_array() {
  const auto id = slurm_number("SLURM_ARRAY_TASK_ID"), count = slurm_number("SLURM_ARRAY_TASK_COUNT");
  if (!id || !count) return std::nullopt;
  const std::uint64_t first = slurm_number("SLURM_ARRAY_TASK_MIN").value_or(0);
  const std::optional<std::uint64_t> highest = slurm_number("SLURM_ARRAY_TASK_MAX");
  // Slurm gives the spacing for an array written as 0-4:2, but not for 0,2,4. So it is computed from the
  // ends. If a list is unevenly spaced, one of its numbers misses that grid, and that element of the array
  // fails.
  const std::uint64_t spacing = highest && *count > 1 ? (*highest - first) / (*count - 1)
                                                      : slurm_number("SLURM_ARRAY_TASK_STEP").value_or(1);
  const std::uint64_t step = std::max<std::uint64_t>(spacing, 1), last = first + (*count - 1) * step;
  if (highest.value_or(last) != last || *id < first || *id > last || (*id - first) % step != 0) {
    throw InputError(
        "--shard auto needs a job array without gaps, as in --array=0-63; for another, write --shard I/N");
  }
  return SlurmTask{(*id - first) / step, *count};
}

}  // namespace stiffsweep::cli
