// Tells when a system of the reference back end is within its tolerances of a stable steady state.
#include "backends/reference/steady_state.hpp"

#include <cmath>

#include "kernels/control/steady_limits.hpp"

namespace stiffsweep::reference {

SteadyWatch::SteadyWatch(System& system)
    : system_(system),
      rhs_(system.job.equations.graph, system.job.equations.rhs),
      changes_to_come_(system.job.equations.graph, system.job.changes_to_come) {}

bool SteadyWatch::has_settled(double clock, const Vector& before, const Vector& y) {
  const kernel::Settings& settings = system_.settings;
  if (clock < std::min(next_test_, settings.end.f64) ||
      !(system_.norm(y - before, before, y) <= kernel::most_change_before_steady))
    return false;
  next_test_ = clock + kernel::pause_between_steady_tests * (clock - settings.start.f64);

  const Eigen::Index n = y.size();
  Vector inputs(n + 1);
  inputs << y, settings.end.f64 - clock;
  const Vector to_come = changes_to_come_(clock, inputs, system_.parameters);
  if (to_come[n] != 0) return false;

  const Vector f = rhs_(clock, y, system_.parameters);
  Matrix jacobian(n, n);
  for (int j = 0; j < n; ++j) jacobian.col(j) = rhs_.derivative(j);
  const auto is_near = [&](const Vector& shifts) {
    Matrix matrix = -jacobian;
    matrix.diagonal() += shifts.cwiseProduct(system_.mass);
    Lu lu;
    lu.factor(matrix);
    const Vector correction = lu.solve(f).cwiseAbs() + lu.solve(to_come.head(n)).cwiseAbs();
    return system_.norm(correction, y, y) <= kernel::most_steady_correction;
  };
  const Vector tolerances = system_.atol + settings.rtol.f64 * y.cwiseAbs();
  const Vector terms = jacobian.cwiseAbs().lazyProduct(y.cwiseAbs() + tolerances).cwiseProduct(system_.mass);
  const Vector shifts = (kernel::rounding_of_rates * 0x1p-52 * terms.cwiseQuotient(tolerances)).cwiseMax(1e-290);
  return is_near(shifts) && is_near(Vector::Constant(n, shifts.maxCoeff())) && is_stable(jacobian);
}

bool SteadyWatch::is_stable(const Matrix& jacobian) const {
  const auto differential = static_cast<Eigen::Index>(system_.job.equations.differential);
  const Eigen::VectorXcd values = eigenvalues(schur_complement(jacobian, differential));
  const double least_growth = std::ldexp(values.cwiseAbs().maxCoeff(), 1 - kernel::doublings_of_stability_test);
  return (values.real().array() <= least_growth).all();
}

}  // namespace stiffsweep::reference
