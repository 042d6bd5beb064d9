// Prints the members of a problem that kernels/guards/ reads.
#pragma once

#include "codegen/formulas.hpp"
#include "codegen/members.hpp"

namespace stiffsweep {

struct GuardTarget {
  bool on_gpu;
  bool has_exact_jacobian;      ///< as the problem's `jacobian`
  std::size_t step_operations;  ///< roughly; the budget for the large blocks is a share of them
};

void print_guards(const Job& job, Formulas& formulas, GuardTarget target, Members& members);

}  // namespace stiffsweep
