// Provides the dense linear algebra of the reference back end.
#include "backends/reference/algebra.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <unsupported/Eigen/MatrixFunctions>
#include <utility>
#include <vector>

namespace stiffsweep::reference {

struct Lu::Factors : Eigen::PartialPivLU<Matrix> {
  Matrix square, below;

  /// Solves, and keeps the exact zeros of the solution. An unknown is *driven* if its own entry of b is
  /// nonzero, or if its equation reads a driven unknown. All others are exactly zero, but pivoting mixes the
  /// rounding errors of other rows into them. So they are set to zero afterwards.
  Vector solve_keeping_zeros(const Vector& b) const {
    Eigen::Array<bool, Eigen::Dynamic, 1> is_driven = b.array() != 0;
    if (is_driven.all()) return solve(b);
    std::vector<Eigen::Index> pending;
    for (Eigen::Index j = 0; j < b.size(); ++j) {
      if (is_driven[j]) pending.push_back(j);
    }
    for (std::size_t next = 0; next < pending.size() && std::ssize(pending) < b.size(); ++next) {
      for (Eigen::Index i = 0; i < b.size(); ++i) {
        if (square(i, pending[next]) != 0 && !std::exchange(is_driven[i], true)) pending.push_back(i);
      }
    }
    const Vector x = solve(b);
    return is_driven.select(x, 0);
  }
};

Lu::Lu() : factors_(std::make_unique<Factors>()) {}
Lu::~Lu() = default;

void Lu::factor(const Matrix& matrix) {
  factors_->square = matrix.topRows(matrix.cols());
  factors_->compute(factors_->square);
  factors_->below = matrix.bottomRows(matrix.rows() - matrix.cols());
}

Vector Lu::solve(const Vector& b) const {
  // Eigen skips zeros in the right-hand side, and so could return a finite solution for a singular matrix.
  const bool singular = (factors_->matrixLU().diagonal().array() == 0).any();
  if (singular) return Vector::Constant(b.size(), std::nan(""));
  const Eigen::Index n = factors_->cols();
  Vector x = b;
  for (Eigen::Index first = 0; first < x.size(); first += n) {
    x.segment(first, n) = factors_->solve_keeping_zeros(x.segment(first, n));
    if (first == 0) x.tail(x.size() - n) -= factors_->below.lazyProduct(x.head(n));
  }
  return x;
}

Matrix schur_complement(const Matrix& matrix, Eigen::Index kept) {
  const Eigen::Index eliminated = matrix.rows() - kept;
  Matrix result = matrix.topLeftCorner(kept, kept);
  if (eliminated == 0) return result;
  Lu lu;
  lu.factor(matrix.bottomRightCorner(eliminated, eliminated));
  for (Eigen::Index j = 0; j < kept; ++j)
    result.col(j) -=
        matrix.topRightCorner(kept, eliminated).lazyProduct(lu.solve(matrix.col(j).tail(eliminated)));
  return result;
}

Eigen::VectorXcd eigenvalues(const Matrix& matrix) {
  if (matrix.allFinite()) {
    const Eigen::EigenSolver<Matrix> solver(matrix, /*computeEigenvectors=*/false);
    if (solver.info() == Eigen::Success) return solver.eigenvalues();
  }
  return Eigen::VectorXcd::Constant(matrix.rows(), std::nan(""));
}

Matrix exponential(const Matrix& matrix) {
  return matrix.allFinite() ? Matrix(matrix.exp()) : Matrix(matrix * std::nan(""));
}

}  // namespace stiffsweep::reference
