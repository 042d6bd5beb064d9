// Turns a job's model and options into its equations.
#pragma once

#include "job/inputs.hpp"

namespace stiffsweep {

/// Fills in Job::equations, schedule, summaries, levels and places. `model` is a copy of the job's model, and
/// `selected` has the numbers of the states and outputs that are saved. `wrt` names the sensitivities of a
/// whole system, even if the job solves only parts of systems.
void lower_job(Job& job, Definition model, BoundInputs bound, const std::vector<std::size_t>& selected,
               const std::vector<std::string>& wrt);

}  // namespace stiffsweep
