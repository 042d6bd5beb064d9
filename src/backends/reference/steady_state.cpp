// Tells when a system of the reference back end is within its tolerances of a stable steady state.
#include "backends/reference/steady_state.hpp"

#include <cmath>

#include "kernels/control/steady_limits.hpp"

namespace stiffsweep::reference {

SteadyWatch::SteadyWatch(System& system)
    : system_(system),
      rhs_(system.job.equations, system.job.equations.rhs),
      margins_(system.job.equations, nodes_of(system.job.equations.roots, &RootFunction::margin)),
      changes_to_come_(system.job.equations, system.job.future.changes),
      jacobian_to_come_(system.job.equations, nodes_of(system.job.future.jacobian, &Future::Entry::bound)) {}

bool SteadyWatch::has_settled(double clock, const Vector& before, const Vector& y) {
  const kernel::Settings& settings = system_.settings;
  if (clock < std::min(next_test_, settings.end.f64)) return false;
  longest_step_ = HUGE_VAL;
  if (!(system_.norm(y - before, before, y) <= kernel::most_change_before_steady)) return false;
  next_test_ = clock + kernel::pause_between_steady_tests * (clock - settings.start.f64);

  const Eigen::Index n = y.size();
  Vector inputs(n + 2);
  inputs << y, settings.end.f64 - clock, 0;
  const Vector to_come = changes_to_come_(clock, inputs, system_.slots);
  if (to_come[n] != 0) return false;

  const Eigen::Index order = system_.order();
  const auto by_copy = [&](const Vector& x) -> Matrix {
    return system_.by_copy(x).reshaped(order, n / order);
  };
  const Matrix f = by_copy(system_.rates(clock, y)), changes = by_copy(to_come.head(n)),
               sizes = by_copy(y.cwiseAbs());
  const Matrix tolerances = by_copy(system_.atol) + settings.rtol.f64 * sizes;
  const Vector mass = by_copy(system_.mass).col(0);
  rhs_(clock, y, system_.slots);
  Matrix jacobian(order, order);
  for (int j = 0; j < order; ++j)
    jacobian.col(j) = rhs_.derivative(static_cast<int>(system_.job.equations.place(0, j)));
  for (Eigen::Index copy = 0; copy < f.cols(); ++copy) {
    const Vector tolerance = tolerances.col(copy),
                 terms = jacobian.cwiseAbs().lazyProduct(sizes.col(copy) + tolerance);
    Vector newton;
    const auto is_near = [&](const Vector& shifts, double most_drift) {
      Matrix matrix = -jacobian;
      matrix.diagonal() += shifts.cwiseProduct(mass);
      Lu lu;
      lu.factor(matrix);
      newton = lu.solve(f.col(copy));
      const Vector correction = newton.cwiseAbs() + lu.solve(changes.col(copy)).cwiseAbs();
      const Vector drift = kernel::share_of_drift * lu.solve(shifts.cwiseProduct(tolerance)).cwiseAbs();
      const Vector excused = (most_drift * tolerance).cwiseMin(drift);
      const auto is_within = [&](double tolerances) {
        return ((correction - excused).array() <= tolerances * tolerance.array()).all();
      };
      if (system_.plan.helps_settling && is_within(kernel::most_distance_while_settling))
        longest_step_ = 1 / std::sqrt(jacobian.cwiseProduct(jacobian.transpose()).cwiseAbs().maxCoeff());
      return is_within(kernel::most_steady_correction);
    };
    // A conserved quantity makes J singular. These shifts of the diagonal are the rates at which rounding
    // alone could move each state, so that such a drift gets a small correction and not an infinite one.
    const Vector shifts =
        (kernel::rounding_of_rates * 0x1p-52 * terms.cwiseProduct(mass).cwiseQuotient(tolerance))
            .cwiseMax(1e-290);
    if (!is_near(shifts, copy > 0 ? kernel::most_drift_of_sensitivities : 0) ||
        !is_near(Vector::Constant(order, shifts.maxCoeff()), 0))
      return false;
    if (copy == 0 && meets_threshold(clock, y, newton)) return false;
  }
  if (!is_stable(jacobian)) return false;

  const std::vector<Future::Entry>& entries = system_.job.future.jacobian;
  for (int is_upper = 0; is_upper < 2 && !entries.empty(); ++is_upper) {
    inputs[n + 1] = is_upper;
    const Vector bounds = jacobian_to_come_(clock, inputs, system_.slots);
    for (Eigen::Index k = 0; k < bounds.size(); ++k)
      jacobian(static_cast<Eigen::Index>(entries[k].row), static_cast<Eigen::Index>(entries[k].column)) =
          bounds[k];
    if (!is_stable(jacobian)) return false;
  }
  return true;
}

/// Returns whether a switch or an event may still be triggered on the way from y to the steady state, which
/// lies about `correction` away.
bool SteadyWatch::meets_threshold(double clock, const Vector& y, const Vector& correction) {
  Vector change = Vector::Zero(y.size());
  change.head(correction.size()) = correction;
  const Vector now = margins_(clock, y, system_.slots),
               steady = margins_(clock, y + system_.by_place(change), system_.slots);
  for (Eigen::Index j = 0; j < now.size(); ++j) {
    if (kernel::lies_on_the_way(now[j], steady[j])) return true;
  }
  return false;
}

bool SteadyWatch::is_stable(const Matrix& jacobian) const {
  const auto differential =
      static_cast<Eigen::Index>(system_.job.equations.differential / system_.job.equations.copies());
  const Eigen::VectorXcd values = eigenvalues(schur_complement(jacobian, differential));
  const double least_growth =
      std::ldexp(values.cwiseAbs().maxCoeff(), 1 - kernel::doublings_of_stability_test);
  return (values.real().array() <= least_growth).all();
}

}  // namespace stiffsweep::reference
