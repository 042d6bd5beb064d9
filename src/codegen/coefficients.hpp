// Prints a method's coefficients as members of a problem.
#pragma once

#include "codegen/members.hpp"

namespace stiffsweep {

void print_tableau(const Tableau& tableau, bool has_algebraic, Members& members);

}  // namespace stiffsweep
