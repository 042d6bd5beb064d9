// Computes eigenvalues for the analysis tools, with Eigen.
#pragma once

#include <complex>
#include <vector>

#include "methods/tableau.hpp"

namespace stiffsweep {

using Complex = std::complex<double>;

/// Returns the eigenvalues of a square matrix, after the unknowns from index `kept` on have been eliminated.
/// These are the eigenvalues of its Schur complement. They are NaN if the matrix is not finite.
std::vector<Complex> eigenvalues(const Coefficients& matrix, std::size_t kept);

}  // namespace stiffsweep
