// Says where each parameter and initial value of a job comes from.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

struct BoundInputs {
  std::vector<std::size_t> swept;  ///< the inputs that vary, in the order of the chunk's columns
  std::vector<bool> given;         ///< for each input: by the user
  ScheduledInputs scheduled;
};

/// Fills in Job::inputs. `model` is a copy of the job's.
BoundInputs bind_inputs(Job& job, Definition& model);

/// Puts its formula in the place of each computed parameter, for the case that it is not given. Throws an
/// InputError if the model needs a parameter that has no value. Returns the formula that now stands for each
/// parameter.
std::vector<NodeId> substitute_defaults(Definition& model, const std::vector<bool>& given);

}  // namespace stiffsweep
