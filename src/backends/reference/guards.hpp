// The guards of the reference back end. They check what kernels/guards/ checks, but thoroughly: with true
// eigenvalues, at each step for all but very large blocks, and with more samples.
#pragma once

#include <functional>

#include "backends/reference/system.hpp"

namespace stiffsweep::reference {

class StepGuards {
 public:
  /// A step that the error control would accept.
  struct Step {
    double t, h;
    double remainder;  ///< the time from its start to the end of the interval
    const Vector& y;
    const Vector& y_new;
    std::function<Vector(double theta)> interpolate;
  };

  struct Verdict {
    double error;  ///< in tolerances
    double longest_step;
  };

  explicit StepGuards(System& system);

  void start();
  void restart(const Vector& y);
  /// Whether a step could pass over a pulse, or over two roots of a function of time.
  bool is_too_long(double t, const Vector& y, double h);
  Verdict review(const Step& step);
  void finish();

 private:
  using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

  /// The latest one of a block.
  struct Test {
    double length = 0;   ///< of its step
    double modulus = 0;  ///< of the fastest growing mode
    std::size_t age = 0;
  };

  void visit(const Vector& y);
  Flags negligible(const Vector& y) const;
  double phase_error(const Step& step);
  double singular_error(const Step& step);
  double probe(const Step& step, double theta);
  double growth_rate(const Step& step, const std::vector<int>& block);

  System& system_;
  const Guards& guards_;
  const kernel::GuardSettings& settings_;
  Function too_long_, singular_margins_, phases_, rhs_;
  std::vector<Test> last_tests_;
  Flags absent_;      // exactly 0 since the last restart
  Flags had_digits_;  // at some time
};

}  // namespace stiffsweep::reference
