// Lists a method's coefficients as members of a problem.
#pragma once

#include "program/listing.hpp"

namespace stiffsweep {

void list_tableau(const Tableau& tableau, bool has_algebraic, Listing& listing);

}  // namespace stiffsweep
