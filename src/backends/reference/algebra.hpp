// Provides the dense linear algebra of the reference back end, on top of Eigen.
#pragma once

#include <Eigen/Core>
#include <memory>

namespace stiffsweep::reference {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

/// An LU with partial pivoting.
///
/// A matrix with more rows than columns stands for the iteration matrix of a system with sensitivities. It is
/// the first block column of a square matrix that repeats the top block along its diagonal and is zero
/// elsewhere. Only the top block is factored.
///
///     [ A ]                [ A  0  0 ]
///     [ B ]   stands for   [ B  A  0 ]
///     [ C ]                [ C  0  A ]
class Lu {
 public:
  Lu();
  ~Lu();
  void factor(const Matrix& matrix);
  /// Returns the solution, which is all NaN if the matrix is singular.
  Vector solve(const Vector& b) const;

 private:
  /// This hides Eigen's LU, which is slow to compile, from all files except algebra.cpp.
  struct Factors;
  std::unique_ptr<Factors> factors_;
};

/// Returns the matrix that remains for the first `kept` unknowns when the others are eliminated. For the
/// blocks [A B; C D], that is A - B D^-1 C.
Matrix schur_complement(const Matrix& matrix, Eigen::Index kept);

/// Returns the eigenvalues. They are all NaN if the matrix is not finite, or if the iteration fails.
Eigen::VectorXcd eigenvalues(const Matrix& matrix);

Matrix exponential(const Matrix& matrix);

}  // namespace stiffsweep::reference
