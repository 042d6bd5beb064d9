// Evaluates the equations of one system for the reference back end.
#include "backends/reference/system.hpp"

#include <cmath>
#include <utility>

namespace stiffsweep::reference {

Vector Function::operator()(double t, const Vector& y, const std::vector<double>& slots) {
  Vector result(tape_.roots().size());
  tape_.evaluate(t, y.data(), slots.data(), result.data());
  is_linearized_ = false;
  return result;
}

Vector Function::derivative(int state) {
  Vector result(tape_.roots().size());
  if (!std::exchange(is_linearized_, true)) duals_.linearize(tape_);
  duals_.by_state(tape_, state, result.data());
  return result;
}

System::System(const Job& job, const Pass& pass, const std::atomic<bool>& cancelled)
    : job(job),
      settings(pass.settings),
      plan(job.plan()),
      mass(Vector::Zero(static_cast<Eigen::Index>(job.equations.states()))),
      atol(mass.size()),
      cancelled_(cancelled),
      rhs_(job.equations, job.equations.rhs),
      rest_(job.equations, job.equations.rest) {
  mass.head(job.equations.differential).setOnes();
  for (Eigen::Index i = 0; i < size(); ++i) atol[i] = pass.atol[i].f64;
  const Equations& equations = job.equations;
  if (equations.copies() > 1) all_rates_.emplace(equations, equations.graph, equations.rhs);
  for (std::size_t row = 0; row < equations.states(); ++row)
    places_.push_back(static_cast<int>(equations.place(row / equations.order(), row % equations.order())));
}

Vector System::f(double t, const Vector& y) {
  count(Counter::rhs_evals);
  return rates(t, y);
}

Vector System::rates(double t, const Vector& y) {
  heed_cancellation();
  return all_rates_ ? by_place((*all_rates_)(t, y, slots).reshaped()) : rhs_(t, y, slots);
}

/// Builds the couplings on their first use, since an explicit method never needs them.
Couplings& System::couplings() { return couplings_ ? *couplings_ : couplings_.emplace(job.equations); }

Vector System::rest(double t, const Vector& y) {
  heed_cancellation();
  count(Counter::rhs_evals);
  return rest_(t, y, slots);
}

Matrix System::jacobian(double t, const Vector& y) {
  Matrix result = Matrix::Zero(size(), order());
  if (plan.fixed_point) return result;
  count(Counter::jacobians);
  if (!plan.finite_differences) rhs_(t, y, slots);
  for (int j = 0; j < order(); ++j) {
    heed_cancellation();
    if (!plan.finite_differences) {
      result.col(j).head(order()) = rhs_.derivative(places_[j]);
      continue;
    }
    const Vector delta = std::max(std::cbrt(0x1p-52) * std::abs(y[j]), atol[j]) * Vector::Unit(size(), j);
    const Vector slope = (f(t, y + delta) - f(t, y - delta)) / (2 * delta[j]);
    result.col(j) = slope.unaryExpr([](double x) { return std::isfinite(x) ? x : 0; });
  }
  if (all_rates_) couplings().fill(t, y, slots, result);
  return result;
}

Vector System::time_derivative(double t, const Vector& y) {
  if (all_rates_) return by_place(couplings().by_time(t, y, slots).reshaped());
  rhs_(t, y, slots);
  return rhs_.derivative(-1);
}

void System::factor(Lu& lu, const Matrix& matrix) {
  if (!plan.fixed_point) count(Counter::factorizations);
  lu.factor(matrix);
}

Vector System::solve(const Lu& lu, const Vector& b) {
  if (!plan.fixed_point) counters[static_cast<std::size_t>(Counter::solves)] += size() / order();
  return all_rates_ && b.size() == size() ? by_place(lu.solve(by_copy(b))) : lu.solve(b);
}

Vector System::by_place(const Vector& x) const {
  Vector result(size());
  result(places_) = x;
  return result;
}

double System::make_changes(std::size_t& place) {
  const SlotTable& table = job.equations.slots;
  for (;; place += 2) {
    const auto number = static_cast<std::size_t>(job.schedule.changes[place]);
    const double value = job.schedule.changes[place + 1];
    if (number == table.count(Slot::scheduled)) break;
    slots[table.first(Slot::scheduled) + number] = value;
  }
  place += 2;
  return job.schedule.changes[place - 1];
}

double System::norm(const Vector& x, const Vector& y, const Vector& other) const {
  if (!x.allFinite() || !other.allFinite()) return std::nan("");
  return (x.array().abs() / (atol.array() + settings.rtol.f64 * y.array().abs().max(other.array().abs())))
      .maxCoeff();
}

}  // namespace stiffsweep::reference
