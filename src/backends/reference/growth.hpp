// The reference's guard against hidden growth. It asks what kernels/guards/growth.hpp asks, but of true
// eigenvalues, and it always tests before it accepts a step.
#pragma once

#include "backends/reference/system.hpp"
#include "kernels/control/standing.hpp"

namespace stiffsweep::reference {

class GrowthWatch {
 public:
  explicit GrowthWatch(System& system);

  void start(const Vector& y);
  /// Notes the jumps of a restart.
  void restart(double t, const Vector& before, const Vector& after);
  /// Returns h |lambda| of the fastest growing mode at the end of a step, and raises the doubts that it
  /// finds.
  double review(double t, double h, const Vector& y, const Vector& y_new);
  /// See kernel::GuardSettings::keeps_remnants.
  void keep_remnants(const Vector& y, Vector& y_new);
  void finish();

 private:
  using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

  struct Step {
    double t, h;
    const Vector& y;
    const Vector& y_new;
  };

  /// The latest test of a block.
  struct Test {
    double length = 0;   ///< It was made at a step of this length.
    double modulus = 0;  ///< It found a growing mode with this |lambda|.
    std::size_t age = 0;
    double growth_at_rest = 0;  ///< Resting states have grown by so many factors of e, in the tests up to it.
  };

  Vector peaks() const;
  kernel::StateInStep<double> state_in(const Step& step, std::size_t place) const;
  Matrix scaled_jacobian(const Step& step, const std::vector<int>& block);
  void test(const Step& step, const std::vector<int>& block, Test& last);

  System& system_;
  const Guards& guards_;
  Function rhs_;
  bool has_grown_ = false;      // Negligible states have fed their own growth.
  bool is_linearized_ = false;  // The function stands at the end of the current step.
  std::vector<Test> tests_;
  Vector origin_, reach_;  // kernels/control/standing.hpp explains them.
  Vector earlier_peaks_;   // These are the largest sizes that the states had before they last set out.
  double last_jump_ = 0;
};

}  // namespace stiffsweep::reference
