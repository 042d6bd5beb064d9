// Declares the functions that find the order of a method from its coefficients.
#pragma once

#include "methods/tableau.hpp"

namespace stiffsweep {

/// Returns the order of y plus the sum of weights[j] * stage j, as an approximation to the solution at
/// t + theta h. It checks Butcher's trees, and so applies to Runge-Kutta and Rosenbrock tableaus. The result
/// is 0 if the nodes c do not fit the stages.
int order_of_weights(const Tableau& method, const std::vector<double>& weights, double theta = 1);

/// Returns the order that the method's coefficients give. For a family that has no order conditions here, it
/// returns the order that the tableau states.
int derived_order(const Tableau& method);

}  // namespace stiffsweep
