// The run-time values of one solve of a job's systems. A system may be solved in several passes, ever more
// carefully, by the same compiled code.
#pragma once

#include <compare>

#include "job/job.hpp"

namespace stiffsweep {

/// How a pass departs from the options.
struct Tightening {
  double tolerances = 1;  ///< This factor applies to both tolerances, as far as the precision allows.
  double steps = 1;       ///< This one applies to the steps that anything but their error limits.
  double atol = 1;        ///< This is a further factor on atol alone.
  double atol_of_blocks =
      1;                  ///< It takes that one's place, if smaller, where states can feed their own growth.
  bool thorough = false;  ///< No guard is on a budget.
  bool wary = false;      ///< A state that rests needs a further digit to be trusted.
  bool keeps_remnants = false;  ///< See kernel::GuardSettings. It needs a thorough pass.

  /// Returns the tightening that makes a solve a second opinion on one by the options themselves. All steps
  /// shrink alike, so that the error falls by the factor whatever sets them.
  static Tightening by(double factor, const Job& job);

  /// Whether it is wary, and no tolerance can be tighter.
  bool is_last_resort(const Job& job) const;

  auto operator<=>(const Tightening& other) const = default;
};

struct Pass {
  kernel::Settings settings;  ///< without its arrays
  std::vector<kernel::Number> atol;
  std::vector<InputSource> inputs;  ///< Equations::parameters, then the states

  explicit Pass(const Job& job, const Tightening& tightening = {}) { set(job, tightening); }
  /// Makes it another pass of the same job, without allocating.
  void set(const Job& job, const Tightening& tightening);

  /// Allows each system this many attempts, and never more.
  void limit_attempts(int attempts);
};

}  // namespace stiffsweep
