// Lists the sparse LU of a team of GPU threads. kernels/linear/team_lu.hpp explains its functions and tables.
#pragma once

#include "program/listing.hpp"
#include "program/symbolic_lu.hpp"

namespace stiffsweep::team {

void list_lu(const SymbolicLu& layout, const Pattern& pattern, int threads, Listing& listing);

}  // namespace stiffsweep::team
