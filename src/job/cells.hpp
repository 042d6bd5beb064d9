// The job of a Stepper, whose systems are called *cells*.
//
// All that a call brings becomes a parameter of the model, in the order that kernel::CellArrays::columns()
// gives. So the back ends and the further passes treat a cell like any other system. Its clock runs from 0 to
// dt, which keeps the length of a short call exact at a late time, and the formulas read the time as t +
// clock.
#pragma once

#include "job/job.hpp"

namespace stiffsweep {

/// Throws an InputError that names the option or the part of the model that cannot work from call to call.
Job make_job_for_cells(const Model& model, const std::vector<std::string>& inputs, Options options,
                       Sweep fixed);

}  // namespace stiffsweep
