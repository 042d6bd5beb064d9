// Lists the functions of a problem with sensitivities.
//
// The rate of each further copy s of the states is J s + b, where b is the derivative of f by that copy's
// parameter. The *tangent* J s is written once, and a loop applies it to all copies, so that its code does
// not grow with their number. Only the entries of b that are not 0 are added one by one.
#pragma once

#include "codegen/builder.hpp"

namespace stiffsweep {

/// Adds the members rhs, time_derivative and add_coupled.
void list_rates_of_copies(ListingBuilder& builder);

}  // namespace stiffsweep
