// Lists the functions of a problem with sensitivities.
//
// Each sensitivity is a further copy s of the states. Its rate is J s + b, where b is the derivative of f
// with respect to that copy's parameter. The *tangent* J s is written once, and a loop applies it to all
// copies, so that the code does not grow with their number. The nonzero entries of b are then added one by
// one.
#pragma once

#include "codegen/builder.hpp"

namespace stiffsweep {

/// Adds the members rhs, time_derivative and add_coupled.
void list_rates_of_copies(ListingBuilder& builder);

}  // namespace stiffsweep
