// How a system ended, and what it cost. The kernels include this file, so it includes nothing.
#pragma once

namespace stiffsweep {

/// Stores hold these numbers, so they never change.
enum class Status : unsigned char {
  ok = 0,
  stopped = 1,  ///< by a stop condition; no failure
  max_steps = 2,
  step_too_small = 3,
  newton_failed = 4,
  not_finite = 5,
  too_many_events = 6,
  doubtful = 7,  ///< the end was reached, and the values are kept, but there is a reason to distrust them
};
constexpr int status_count = 8;  ///< the codes run from 0 up to this

/// A reason to distrust a system's values. Of several, the last in this list counts.
enum class Doubt : unsigned char {
  none,
  instability,        ///< a long step passed over a mode that grows
  growth_below_atol,  ///< a state fed its own growth while it was too small to be controlled
  below_atol,         ///< states that nothing else drives never rose above atol
  summary,            ///< a summarized output varies too fast to be followed
  accuracy,           ///< Options::accuracy was not reached
  derivative,         ///< a sensitivity may not exist, as where an event grazes
};
constexpr int doubt_count = 7;  ///< likewise

/// The work that Options::stats counts.
enum class Counter : unsigned char {
  steps,
  error_failures,
  newton_failures,
  rhs_evals,
  jacobians,
  factorizations,
  solves,
};
constexpr int counter_count = 7;  ///< likewise

}  // namespace stiffsweep
