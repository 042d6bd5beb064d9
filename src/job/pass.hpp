// Holds the run-time values of one *pass*, which is one solve of some of a job's systems. A system may be
// solved in several passes, each more careful than the last. All passes use the same compiled code, and
// differ only in these values, such as the tolerances.
#pragma once

#include <compare>

#include "job/job.hpp"

namespace stiffsweep {

/// Says how much more careful a pass is than the options ask. The default changes nothing.
struct Tightening {
  /// The factor on rtol and atol. They do not fall below what the precision allows.
  double tolerances = 1;
  /// The factor on each step that is limited by something other than its error, such as --max-step or a
  /// guard.
  double steps = 1;
  /// A further factor on atol alone.
  double atol = 1;
  /// A factor that replaces `atol`, if it is smaller, for the states that can feed their own growth. Those
  /// are the states in Guards::blocks.
  double atol_of_blocks = 1;
  /// Whether the guards test the large blocks of the Jacobian at every step, instead of only now and then.
  bool thorough = false;
  /// Whether a state at rest needs one more correct digit than usual before the guards trust it.
  bool wary = false;
  /// Whether states that have sunk far below their atol are kept from dying out, as kernel::GuardSettings
  /// explains. This needs a thorough pass.
  bool keeps_remnants = false;

  /// Returns the tightening for a second solve whose error should be smaller by this factor. Besides the
  /// tolerances, it shortens the steps that other limits set. Otherwise both solves could take the same
  /// steps, and their agreement would prove nothing.
  static Tightening by(double factor, const Job& job);

  /// Returns whether this is the last remedy for the doubt `magnified`: it is wary, and its rtol is the
  /// tightest that the precision allows.
  bool is_last_resort(const Job& job) const;

  auto operator<=>(const Tightening& other) const = default;
};

struct Pass {
  /// The settings for the kernel. Their pointers to arrays are left for the back end to fill in.
  kernel::Settings settings;
  std::vector<kernel::Number> atol;
  /// The sources of the equations' parameters and tolerances, followed by those of the initial values.
  std::vector<InputSource> inputs;

  explicit Pass(const Job& job, const Tightening& tightening = {}) { set(job, tightening); }
  /// Turns this into another pass of the same job, without allocating.
  void set(const Job& job, const Tightening& tightening);

  /// Limits each system to this many attempts, and turns off the renewal of that budget.
  void limit_attempts(int attempts);
};

}  // namespace stiffsweep
