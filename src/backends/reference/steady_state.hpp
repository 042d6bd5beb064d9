// Tells when a system of the reference back end is within its tolerances of a stable steady state.
#pragma once

#include "backends/reference/system.hpp"

namespace stiffsweep::reference {

/// Makes the test of --until-steady. It follows kernels/observers/steady_state.hpp, which gives the reasons,
/// but judges stability from computed eigenvalues.
class SteadyWatch {
 public:
  explicit SteadyWatch(System& system);

  void start() {
    next_test_ = system_.settings.start.f64;
    longest_step_ = HUGE_VAL;
  }
  /// Returns the bound on the steps of an explicit method near a steady state. See
  /// kernels/control/steady_limits.hpp.
  double longest_step() const { return longest_step_; }
  /// Returns whether the system is steady after a step from `before` to `y`.
  bool has_settled(double clock, const Vector& before, const Vector& y);

 private:
  bool meets_threshold(double clock, const Vector& y, const Vector& correction);
  bool is_stable(const Matrix& jacobian) const;

  System& system_;
  Function rhs_, margins_, changes_to_come_, jacobian_to_come_;
  double next_test_ = 0, longest_step_ = HUGE_VAL;
};

}  // namespace stiffsweep::reference
