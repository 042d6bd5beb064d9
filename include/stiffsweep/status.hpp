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
};
constexpr int status_count = 7;

enum class Counter : unsigned char {
  steps,
  error_failures,
  newton_failures,
  rhs_evals,
  jacobians,
  factorizations,
  solves,
};
constexpr int counter_count = 7;

}  // namespace stiffsweep
