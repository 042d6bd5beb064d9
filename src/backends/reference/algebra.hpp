// The linear algebra of the reference back end, by Eigen.
#pragma once

#include <Eigen/Core>
#include <memory>

namespace stiffsweep::reference {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

/// LU with partial pivoting. A matrix with more rows than columns is the first column of a block matrix that
/// has its top block all along the diagonal, and zeros elsewhere.
class Lu {
 public:
  Lu();
  ~Lu();
  void factor(const Matrix& matrix);
  Vector solve(const Vector& b) const;

 private:
  struct Factors;  // keeps Eigen's LU, which is slow to compile, in one file
  std::unique_ptr<Factors> factors_;
};

/// Of the matrix that remains when the unknowns from `kept` on are eliminated from its equations.
Matrix schur_complement(const Matrix& matrix, Eigen::Index kept);

/// NaN if the matrix is not finite.
Eigen::VectorXcd eigenvalues(const Matrix& matrix);

Matrix exponential(const Matrix& matrix);

}  // namespace stiffsweep::reference
