// Implements the guards of the reference back end. They check the same things as kernels/guards/, but with
// computed eigenvalues and with more samples. docs/guards.md derives each check.
#pragma once

#include <functional>

#include "backends/reference/growth.hpp"

namespace stiffsweep::reference {

class StepGuards {
 public:
  /// A step that the error control would accept.
  struct Step {
    double t, h;
    const Vector& y;
    const Vector& y_new;
    std::function<Vector(double theta)> interpolate;
  };

  struct Verdict {
    /// The error that the guards assign to the step, in units of the tolerance. A value above 1 rejects the
    /// step.
    double error;
    /// A bound on the length of the next step.
    double longest_step;
    /// Whether the step ends on another branch of the algebraic equations than it started on.
    bool changes_branch = false;
  };

  explicit StepGuards(System& system);

  void start(const Vector& y);
  void restart(double t, const Vector& before, const Vector& after) { growth_.restart(t, before, after); }
  /// Whether a step could pass over a pulse, or over two roots of a function of time.
  bool is_too_long(double t, const Vector& y, double h);
  Verdict review(const Step& step);
  void keep_remnants(const Vector& y, Vector& y_new) { growth_.keep_remnants(y, y_new); }
  void finish(double elapsed);
  /// Raises the doubt that leads to a smaller atol, if a formula may have read a tiny state when the system
  /// failed at y.
  void explain_failure(const Vector& y);

 private:
  double phase_error(const Step& step);
  bool changes_branch(const Step& step);
  double singular_error(const Step& step);
  double probe(const Step& step, double theta);
  bool hides_crossing(const Step& step, double theta);

  System& system_;
  const Guards& guards_;
  const kernel::GuardSettings& settings_;
  Function too_long_, singular_margins_, crossed_, phases_, reads_tiny_states_, branch_signs_;
  GrowthWatch growth_;
  double time_with_tiny_operands_ = 0;
};

}  // namespace stiffsweep::reference
