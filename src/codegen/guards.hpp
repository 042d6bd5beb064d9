// Lists the members of a problem that kernels/guards/ reads.
#pragma once

#include "codegen/builder.hpp"
#include "program/symbolic_lu.hpp"

namespace stiffsweep {

/// Adds the guards' members to the listing. `step_operations` is a rough count of the operations in one step.
/// The tests of the large blocks may cost only a share of that.
void list_guards(const SymbolicLu& lu, std::size_t step_operations, ListingBuilder& builder);

}  // namespace stiffsweep
