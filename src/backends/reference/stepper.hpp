// Declares the base class of the reference's methods, which are written as the textbooks give them. This
// class is unrelated to the public stiffsweep::Stepper.
#pragma once

#include "backends/reference/newton.hpp"
#include "backends/reference/system.hpp"

namespace stiffsweep::reference {

/// The result of one attempt at a step.
struct Trial {
  enum class Outcome { solved, failed, failed_with_old_jacobian };

  Outcome outcome = Outcome::solved;
  Vector y;
  Vector error;  ///< The estimated error of each state. It is empty for a fixed step.
};

class Stepper {
 public:
  explicit Stepper(System& system) : system_(system), tableau_(system.job.stages) {}
  virtual ~Stepper() = default;

  /// Forgets earlier steps. `slope` is y' at the new start.
  virtual void restart(const Vector& slope) { slope_ = slope; }
  Trial attempt(double t, const Vector& y, double h);
  virtual void accept() {}
  /// Returns the solution at the share `theta` of the last attempt's step.
  virtual Vector interpolate(double theta) { return y_ + dense(theta, Dense::value); }
  /// Estimates the error of the interpolant u at `theta` from its defect, which is f(t, u) - M u'. This works
  /// only for adaptive implicit methods.
  Vector interpolation_error(double theta);
  /// Keeps the slope that is carried into the next step from being negative, for a state that has reached
  /// zero.
  void hold_at_zero(int state) { slope_[state] = std::max(slope_[state], 0.0); }

 protected:
  virtual Trial step() = 0;
  /// Returns the sum of weights[j] * z_j over the stages that have been computed so far.
  Vector combine(const std::vector<double>& weights) const;
  /// Factors M - hd J, unless `lu_` already holds those factors.
  void use_matrix(double hd);
  void new_jacobian(double t, const Vector& y);
  /// Solves M z = h f(t, base + d z), from the guess in z.
  bool solve_stage(double t, const Vector& base, double d, Vector& z);
  NewtonIteration newton() const;
  /// Forms the Jacobian at the start of the step, if the plan calls for a new one there.
  void prepare_jacobian();
  /// Returns the Trial for a failed Newton iteration. If the Jacobian was old, the next attempt gets a new
  /// one.
  Trial failure(const Vector& y);

  System& system_;
  const Tableau& tableau_;
  double t_ = 0, h_ = 0;
  Vector y_, slope_;
  std::vector<Vector> z_;  ///< The stages, in the units of y.
  Matrix jacobian_;
  bool jacobian_is_fresh_ = false, wants_jacobian_ = true;
  Lu lu_;

 private:
  enum class Dense { value, derivative };

  Vector dense(double theta, Dense part) const;

  double factored_for_ = 0, step_of_jacobian_ = 0;
  bool may_be_singular_ = system_.job.may_be_singular();
};

std::unique_ptr<Stepper> make_stepper(System& system);

}  // namespace stiffsweep::reference
