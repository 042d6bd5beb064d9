// The eigenvalue problems of the analysis, by Eigen.
#include "analysis/eigenvalues.hpp"

#include <Eigen/Eigenvalues>

#include "backends/reference/algebra.hpp"

namespace stiffsweep {

std::vector<Complex> eigenvalues(const Coefficients& matrix, std::size_t kept) {
  const Eigen::Index n = std::ssize(matrix), m = static_cast<Eigen::Index>(kept);
  Eigen::MatrixXd a(n, n);
  for (Eigen::Index i = 0; i < n * n; ++i) a(i / n, i % n) = entry(matrix, i / n, i % n);
  Eigen::MatrixXd reduced = a.topLeftCorner(m, m);
  if (m < n) {
    reference::Lu lu;
    lu.factor(a.bottomRightCorner(n - m, n - m));
    for (Eigen::Index j = 0; j < m; ++j)
      reduced.col(j) -= a.topRightCorner(m, n - m).lazyProduct(lu.solve(a.col(j).tail(n - m)));
  }
  std::vector<Complex> values(kept, std::nan(""));
  if (!reduced.allFinite()) return values;
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(reduced, /*computeEigenvectors=*/false);
  if (solver.info() == Eigen::Success)
    values.assign(solver.eigenvalues().begin(), solver.eigenvalues().end());
  return values;
}

}  // namespace stiffsweep
