// What Slurm's environment says about this process.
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

std::optional<SlurmTask> task_of_step() {
  const auto index = slurm_number("SLURM_PROCID"), count = slurm_number("SLURM_STEP_NUM_TASKS");
  if (!index || !count) return std::nullopt;
  return SlurmTask{*index, *count, slurm_number("SLURM_LOCALID").value_or(0)};
}

std::optional<SlurmTask> task_of_array() {
  const auto id = slurm_number("SLURM_ARRAY_TASK_ID"), count = slurm_number("SLURM_ARRAY_TASK_COUNT");
  if (!id || !count) return std::nullopt;
  const std::uint64_t first = slurm_number("SLURM_ARRAY_TASK_MIN").value_or(0),
                      step = std::max<std::uint64_t>(slurm_number("SLURM_ARRAY_TASK_STEP").value_or(1), 1),
                      last = first + (*count - 1) * step;
  if (slurm_number("SLURM_ARRAY_TASK_MAX").value_or(last) != last || *id < first || *id > last ||
      (*id - first) % step != 0) {
    throw InputError(
        "--shard auto needs a job array without gaps, as in --array=0-63; for another, write --shard I/N");
  }
  return SlurmTask{(*id - first) / step, *count};
}

}  // namespace stiffsweep::cli
