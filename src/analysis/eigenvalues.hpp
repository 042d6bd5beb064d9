// The eigenvalue problems of the analysis, by Eigen.
#pragma once

#include <complex>
#include <vector>

#include "methods/tableau.hpp"

namespace stiffsweep {

using Complex = std::complex<double>;

/// Of the square matrix, after the unknowns from `kept` on are eliminated from its equations. NaN if it is
/// not finite.
std::vector<Complex> eigenvalues(const Coefficients& matrix, std::size_t kept);

}  // namespace stiffsweep
