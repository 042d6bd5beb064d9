// Works out where each input of a job gets its value. The *inputs* are the parameters, followed by the
// initial values. Each may come from the model, from --set, from the sweep, or from a table of times.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

struct BoundInputs {
  std::vector<std::size_t> swept;  ///< The numbers of the inputs that vary, in the order of Chunk::swept.
  std::vector<bool> given;         ///< For each input, whether the user has given it a value.
  ScheduledInputs scheduled;
};

/// Fills in Job::inputs, and returns what else it has found out about the inputs. `model` is a copy of the
/// job's model.
BoundInputs bind_inputs(Job& job, Definition& model);

/// Replaces each computed parameter in the model by a formula that takes the parameter's value if it is
/// given, and its default formula otherwise. Returns the formula that now stands for each parameter. Throws
/// an InputError if the model needs a parameter that has no value.
std::vector<NodeId> substitute_defaults(Definition& model, const std::vector<bool>& given);

}  // namespace stiffsweep
