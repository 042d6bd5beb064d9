// Prints the members of a problem that its switches, events and schedule need.
#pragma once

#include "codegen/members.hpp"
#include "job/job.hpp"

namespace stiffsweep {

void print_discontinuities(const Job& job, Members& members);

}  // namespace stiffsweep
