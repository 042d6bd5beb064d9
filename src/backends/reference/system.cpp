// One system for the reference back end.
#include "backends/reference/system.hpp"

#include <cmath>
#include <utility>

namespace stiffsweep::reference {
namespace {

std::vector<NodeId> rates_and_seeds(const Equations& equations) {
  std::vector<NodeId> roots = equations.of_first_copy(equations.rhs);
  for (const Seeds& seeds : equations.seeds) {
    for (const auto& [node, differential] : seeds) roots.insert(roots.end(), {node, differential});
  }
  return roots;
}

}  // namespace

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

DualRates::DualRates(const Equations& equations)
    : equations_(equations), tape_(equations.graph, rates_and_seeds(equations), equations.slots) {}

Vector DualRates::operator()(double t, const Vector& y, const std::vector<double>& slots) {
  const std::size_t order = equations_.order();
  std::vector<double> values(tape_.roots().size());
  tape_.evaluate(t, y.data(), slots.data(), values.data());
  duals_.linearize(tape_, on_time | on_state | on_slot);
  Vector rates(y.size());
  std::copy_n(values.begin(), order, rates.begin());
  std::vector<Duals::Seed> seeds;
  for (std::size_t copy = 1, root = order; copy < equations_.copies(); ++copy) {
    seeds.clear();
    for (; seeds.size() < equations_.seeds[copy - 1].size(); root += 2)
      seeds.push_back({tape_.roots()[root], values[root + 1]});
    duals_.propagate(tape_, seeds, order, rates.data() + copy * order);
  }
  return rates;
}

System::System(const Job& job, const Pass& pass)
    : job(job),
      settings(pass.settings),
      plan(job.plan()),
      mass(Vector::Zero(std::ssize(job.equations.rhs))),
      atol(mass.size()),
      rhs_(job.equations, job.equations.rhs),
      rest_(job.equations, job.equations.rest) {
  mass.head(job.equations.differential).setOnes();
  for (Eigen::Index i = 0; i < size(); ++i) atol[i] = pass.atol[i].f64;
  const Equations& equations = job.equations;
  if (equations.copies() > 1) dual_rates_.emplace(equations);
  for (std::size_t row = 0; row < equations.states(); ++row)
    places_.push_back(static_cast<int>(equations.place(row / equations.order(), row % equations.order())));
}

Vector System::f(double t, const Vector& y) {
  count(Counter::rhs_evals);
  return dual_rates_ ? by_place((*dual_rates_)(t, y, slots)) : rhs_(t, y, slots);
}

Vector System::rest(double t, const Vector& y) {
  count(Counter::rhs_evals);
  return rest_(t, y, slots);
}

Matrix System::jacobian(double t, const Vector& y) {
  Matrix result = Matrix::Zero(size(), order());
  if (plan.fixed_point) return result;
  count(Counter::jacobians);
  if (!plan.finite_differences) rhs_(t, y, slots);
  for (int j = 0; j < order(); ++j) {
    if (!plan.finite_differences) {
      result.col(j) = by_copy(rhs_.derivative(places_[j]));
      continue;
    }
    const Vector delta = std::max(std::cbrt(0x1p-52) * std::abs(y[j]), atol[j]) * Vector::Unit(size(), j);
    const Vector slope = (f(t, y + delta) - f(t, y - delta)) / (2 * delta[j]);
    result.col(j) = slope.unaryExpr([](double x) { return std::isfinite(x) ? x : 0; });
  }
  return result;
}

Vector System::time_derivative(double t, const Vector& y) {
  rhs_(t, y, slots);
  return rhs_.derivative(-1);
}

void System::factor(Lu& lu, const Matrix& matrix) {
  if (!plan.fixed_point) count(Counter::factorizations);
  lu.factor(matrix);
}

Vector System::solve(const Lu& lu, const Vector& b) {
  if (!plan.fixed_point) counters[static_cast<std::size_t>(Counter::solves)] += size() / order();
  return dual_rates_ && b.size() == size() ? by_place(lu.solve(by_copy(b))) : lu.solve(b);
}

Vector System::by_place(const Vector& x) const {
  Vector result(size());
  result(places_) = x;
  return result;
}

double System::norm(const Vector& x, const Vector& y, const Vector& other) const {
  if (!x.allFinite() || !other.allFinite()) return std::nan("");
  return (x.array().abs() / (atol.array() + settings.rtol.f64 * y.array().abs().max(other.array().abs())))
      .maxCoeff();
}

}  // namespace stiffsweep::reference
