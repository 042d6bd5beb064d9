// Lists the members of a problem that kernels/guards/ reads.
#pragma once

#include "codegen/builder.hpp"
#include "program/symbolic_lu.hpp"

namespace stiffsweep {

/// `step_operations` is a rough count of the work of a step. The budget for the large blocks is a share of
/// it.
void list_guards(const SymbolicLu& lu, std::size_t step_operations, ListingBuilder& builder);

}  // namespace stiffsweep
