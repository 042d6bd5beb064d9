// Computes eigenvalues for the analysis tools, with Eigen.
#include "analysis/eigenvalues.hpp"

#include "backends/reference/algebra.hpp"

namespace stiffsweep {

std::vector<Complex> eigenvalues(const Coefficients& matrix, std::size_t kept) {
  const Eigen::Index n = std::ssize(matrix), m = static_cast<Eigen::Index>(kept);
  Eigen::MatrixXd a(n, n);
  for (Eigen::Index i = 0; i < n * n; ++i) a(i / n, i % n) = entry(matrix, i / n, i % n);
  const Eigen::VectorXcd values = reference::eigenvalues(reference::schur_complement(a, m));
  return {values.begin(), values.end()};
}

}  // namespace stiffsweep
