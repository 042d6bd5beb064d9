// The linear algebra of the reference back end.
#include "backends/reference/algebra.hpp"

#include <Eigen/LU>
#include <unsupported/Eigen/MatrixFunctions>

namespace stiffsweep::reference {

struct Lu::Factors : Eigen::PartialPivLU<Matrix> {};

Lu::Lu() : factors_(std::make_unique<Factors>()) {}
Lu::~Lu() = default;

void Lu::factor(const Matrix& matrix) { factors_->compute(matrix); }

Vector Lu::solve(const Vector& b) const {
  // Eigen skips zeros on the right, and so would pass a singular system as solved.
  const bool singular = (factors_->matrixLU().diagonal().array() == 0).any();
  return singular ? Vector::Constant(b.size(), std::nan("")) : Vector(factors_->solve(b));
}

Matrix exponential(const Matrix& matrix) {
  return matrix.allFinite() ? Matrix(matrix.exp()) : Matrix(matrix * std::nan(""));
}

}  // namespace stiffsweep::reference
