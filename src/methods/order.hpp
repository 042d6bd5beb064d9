// Order conditions, checked on the coefficients.
#pragma once

#include "methods/tableau.hpp"

namespace stiffsweep {

/// The order of y + sum of weights[j] * stage j, as an approximation at t + theta h. For Runge-Kutta and
/// Rosenbrock tableaus, by Butcher's trees. It is 0 if the nodes do not fit the stages.
int order_of_weights(const Tableau& method, const std::vector<double>& weights, double theta = 1);

/// Of the method itself. Families without order conditions state theirs.
int derived_order(const Tableau& method);

}  // namespace stiffsweep
