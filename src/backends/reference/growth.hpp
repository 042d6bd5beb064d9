// Implements the reference's guard against hidden growth, which is a growing mode that long steps would damp.
//
// It asks the same questions as kernels/guards/growth.hpp, but answers them from computed eigenvalues. Its
// tests also come before a step is accepted, and never afterwards. docs/guards.md derives the tests, and
// defines words such as "negligible", "lost" and "resting".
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
  /// Returns h |lambda| for the fastest growing mode at the end of a step, and raises any doubts that the
  /// tests give.
  double review(double t, double h, const Vector& y, const Vector& y_new);
  /// Keeps states that have sunk far below their atol from dying out. See
  /// kernel::GuardSettings::keeps_remnants.
  void keep_remnants(const Vector& y, Vector& y_new);
  /// Raises the doubts about sources, which are blocks that no other state drives. They can be judged only at
  /// the end.
  void finish();

 private:
  using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

  struct Step {
    double t, h;
    const Vector& y;
    const Vector& y_new;
  };

  /// The result of the latest test of a block.
  struct Test {
    /// The length of the step that was tested.
    double length = 0;
    /// |lambda| of the fastest growing mode that the test found, or 0.
    double modulus = 0;
    /// The number of steps since the test.
    std::size_t age = 0;
    /// The number of factors of e by which resting states have grown, summed over consecutive tests.
    double growth_at_rest = 0;
  };

  Vector peaks() const;
  kernel::StateInStep<double> state_in(const Step& step, std::size_t place) const;
  Matrix scaled_jacobian(const Step& step, const std::vector<int>& block);
  void test(const Step& step, const std::vector<int>& block, Test& last);

  System& system_;
  const Guards& guards_;
  Function rhs_;
  /// Whether negligible states have fed their own growth.
  bool has_grown_ = false;
  /// Whether `rhs_` has been evaluated at the end of the current step.
  bool is_linearized_ = false;
  std::vector<Test> tests_;
  /// For each state, its value at the start or after its last jump, and the furthest that it has since been
  /// from there. See kernels/control/standing.hpp.
  Vector origin_, reach_;
  /// For each state, a bound on its size up to the last restart.
  Vector earlier_peaks_;
  double last_jump_ = 0;
};

}  // namespace stiffsweep::reference
