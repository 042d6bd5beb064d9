// Implements what the methods of the reference back end have in common.
#include "backends/reference/stepper.hpp"

#include <cmath>

#include "kernels/control/step_size.hpp"

namespace stiffsweep::reference {

Trial Stepper::attempt(double t, const Vector& y, double h) {
  t_ = t;
  y_ = y;
  h_ = h;
  z_.clear();
  return step();
}

Vector Stepper::combine(const std::vector<double>& weights) const {
  Vector sum = Vector::Zero(y_.size());
  for (std::size_t j = 0; j < std::min(weights.size(), z_.size()); ++j) {
    if (weights[j] != 0) sum += weights[j] * z_[j];
  }
  return sum;
}

Vector Stepper::dense(double theta, Dense part) const {
  const bool derivative = part == Dense::derivative;
  const std::size_t first_row = tableau_.dense_break < 1 && theta > tableau_.dense_break ? z_.size() : 0;
  std::vector<double> weights(z_.size());
  for (std::size_t j = 0; j < z_.size(); ++j) {
    const std::vector<double>& polynomial = tableau_.dense[first_row + j];
    for (int power = derivative ? 1 : 0; power < std::ssize(polynomial); ++power) {
      weights[j] +=
          polynomial[power] * (derivative ? power * std::pow(theta, power - 1) : std::pow(theta, power));
    }
  }
  return combine(weights);
}

Vector Stepper::interpolation_error(double theta) {
  const Vector defect = h_ * system_.f(t_ + theta * h_, interpolate(theta)) -
                        system_.mass.cwiseProduct(dense(theta, Dense::derivative));
  return factored_for_ / h_ * system_.solve(lu_, defect);
}

void Stepper::new_jacobian(double t, const Vector& y) {
  jacobian_ = system_.jacobian(t, y);
  jacobian_is_fresh_ = true;
  step_of_jacobian_ = std::abs(h_);
  wants_jacobian_ = false;
  factored_for_ = 0;
}

void Stepper::prepare_jacobian() {
  if (may_be_singular_ && kernel::has_outgrown_jacobian(std::abs(h_), step_of_jacobian_))
    wants_jacobian_ = true;
  if (system_.plan.lazy_jacobian ? wants_jacobian_ : !system_.plan.jacobian_each_iteration)
    new_jacobian(t_, y_);
}

void Stepper::use_matrix(double hd) {
  if (std::abs(hd - factored_for_) <= kernel::same_step_tolerance * std::abs(hd)) return;
  Matrix matrix = -hd * jacobian_;
  matrix.diagonal() += system_.by_copy(system_.mass).head(system_.order());
  system_.factor(lu_, matrix);
  factored_for_ = hd;
}

NewtonIteration Stepper::newton() const {
  const bool fresh = jacobian_is_fresh_ || !system_.plan.lazy_jacobian;
  // For corrections this far below the tolerance, the measured rate of convergence is noise, so they count as
  // converged. That is not safe with an old Jacobian.
  const double negligible = fresh ? tableau_.newton_tolerance / 50 : 0;
  return {.tolerance = tableau_.newton_tolerance,
          .rounding = std::max(4 * system_.settings.newton_floor.f64, negligible),
          .patient = !system_.plan.adaptive,
          .damped = system_.plan.damped};
}

bool Stepper::solve_stage(double t, const Vector& base, double d, Vector& z) {
  NewtonIteration iteration = newton();
  iteration.residual = [&](const Vector& x) -> Vector {
    return h_ * system_.f(t, base + d * x) - system_.mass.cwiseProduct(x);
  };
  iteration.correction = [&](const Vector& x, const Vector& r) {
    if (system_.plan.jacobian_each_iteration) new_jacobian(t, base + d * x);
    use_matrix(h_ * d);
    return system_.solve(lu_, r);
  };
  iteration.norm = [&](const Vector& x, const Vector& delta) {
    return system_.norm(delta, y_, base + d * x);
  };
  return iteration.solve(z);
}

Trial Stepper::failure(const Vector& y) {
  wants_jacobian_ = system_.plan.lazy_jacobian && !jacobian_is_fresh_;
  return {wants_jacobian_ ? Trial::Outcome::failed_with_old_jacobian : Trial::Outcome::failed, y, {}};
}

}  // namespace stiffsweep::reference
