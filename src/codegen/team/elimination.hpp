// Lists the sparse LU of a team of GPU threads. kernels/team/lu.hpp explains its functions and tables.
#pragma once

#include "codegen/formulas.hpp"
#include "codegen/listing.hpp"
#include "codegen/symbolic_lu.hpp"

namespace stiffsweep::team {

void list_lu(const SymbolicLu& layout, const Pattern& pattern, int threads, Listing& listing);

}  // namespace stiffsweep::team
