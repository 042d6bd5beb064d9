// Makes the job of a Stepper, whose systems are called *cells*.
//
// Everything that a call brings (the states, the sources, the inputs, t, dt and the first step) becomes a
// parameter of the model, in the order in which kernel::CellArrays reads it. So the back ends and the further
// passes can treat a cell like any other system.
//
// The clock of a cell runs from 0 to dt, and the formulas read t + clock as the time. That keeps the length
// of a short call exact, even at a late time.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// Returns the job for a Stepper. If an option or a part of the model cannot work from one call to the next,
/// it throws an InputError that names it.
Job make_job_for_cells(const Model& model, const std::vector<std::string>& inputs, Options options,
                       Sweep fixed);

}  // namespace stiffsweep
