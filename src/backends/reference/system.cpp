// One system for the reference back end.
#include "backends/reference/system.hpp"

#include <cmath>

#include "backends/reference/dual.hpp"

namespace stiffsweep::reference {

Vector Function::operator()(double t, const Vector& y, const std::vector<double>& parameters) {
  Vector result(tape_.roots().size());
  tape_.evaluate(t, y.data(), parameters.data(), result.data());
  return result;
}

Vector Function::derivative(int state) {
  Vector result(tape_.roots().size());
  differentiate(tape_, state, scratch_, result.data());
  return result;
}

System::System(const Job& job, const Pass& pass)
    : job(job),
      settings(pass.settings),
      plan(job.plan()),
      mass(Vector::Zero(std::ssize(job.equations.rhs))),
      atol(mass.size()),
      rhs_(job.equations.graph, job.equations.rhs),
      rest_(job.equations.graph, job.equations.rest) {
  mass.head(job.equations.differential).setOnes();
  for (Eigen::Index i = 0; i < size(); ++i) atol[i] = pass.atol[i].f64;
}

Vector System::f(double t, const Vector& y) {
  count(Counter::rhs_evals);
  return rhs_(t, y, parameters);
}

Vector System::rest(double t, const Vector& y) {
  count(Counter::rhs_evals);
  return rest_(t, y, parameters);
}

Matrix System::jacobian(double t, const Vector& y) {
  Matrix result = Matrix::Zero(size(), size());
  if (plan.fixed_point) return result;
  count(Counter::jacobians);
  if (!plan.finite_differences) rhs_(t, y, parameters);
  for (int j = 0; j < size(); ++j) {
    if (!plan.finite_differences) {
      result.col(j) = rhs_.derivative(j);
      continue;
    }
    const Vector delta = std::max(std::cbrt(0x1p-52) * std::abs(y[j]), atol[j]) * Vector::Unit(size(), j);
    const Vector slope = (f(t, y + delta) - f(t, y - delta)) / (2 * delta[j]);
    result.col(j) = slope.unaryExpr([](double x) { return std::isfinite(x) ? x : 0; });
  }
  return result;
}

Vector System::time_derivative(double t, const Vector& y) {
  rhs_(t, y, parameters);
  return rhs_.derivative(-1);
}

void System::factor(Lu& lu, const Matrix& matrix) {
  if (!plan.fixed_point) count(Counter::factorizations);
  lu.factor(matrix);
}

Vector System::solve(const Lu& lu, const Vector& b) {
  if (!plan.fixed_point) count(Counter::solves);
  return lu.solve(b);
}

double System::norm(const Vector& x, const Vector& y, const Vector& other) const {
  if (!x.allFinite() || !other.allFinite()) return std::nan("");
  return (x.array().abs() / (atol.array() + settings.rtol.f64 * y.array().abs().max(other.array().abs())))
      .maxCoeff();
}

}  // namespace stiffsweep::reference
