// Lists the members of a problem that kernels/guards/ reads.
#pragma once

#include "codegen/builder.hpp"

namespace stiffsweep {

struct GuardTarget {
  bool on_gpu;
  std::size_t step_operations;  ///< a rough count; the budget for the large blocks is a share of it
};

void list_guards(GuardTarget target, ListingBuilder& builder);

}  // namespace stiffsweep
