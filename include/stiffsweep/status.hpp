// Declares the codes that say how a system ended and what work it took. The kernels include this file, so it
// must include no other.
#pragma once

namespace stiffsweep {

/// The ways in which a system can end. Stores hold these numbers, so they never change.
enum class Status : unsigned char {
  ok = 0,               ///< The system reached the end time.
  stopped = 1,          ///< The system met a stop condition, or became steady. This is not a failure.
  max_steps = 2,        ///< The system used up its attempts.
  step_too_small = 3,   ///< The system needed a step below the resolution of the time.
  newton_failed = 4,    ///< An implicit or algebraic equation could not be solved.
  not_finite = 5,       ///< The model overflowed, or left its domain.
  too_many_events = 6,  ///< Events or switches piled up.
  doubtful = 7,         ///< The system reached the end and keeps its values, but they may be wrong.
};
constexpr int status_count = 8;  ///< The number of statuses.

/// A reason to distrust the values of a system. If a system has several, the one that is hardest to clear by
/// solving again is kept.
enum class Doubt : unsigned char {
  none,               ///< There is no reason for distrust.
  instability,        ///< A long step passed over a mode that grows.
  growth_below_atol,  ///< A state fed its own growth while it was too small for the error control.
  below_atol,         ///< Some states that nothing else drives never rose above atol.
  summary,            ///< An output varies too fast for its summary to follow it.
  accuracy,           ///< Options::accuracy was not reached.
  derivative,         ///< A sensitivity may not exist, as where an event only just fires.
  magnified,          ///< A state came to rest within its tolerance, and then grew away from there.
  tiny_operand,       ///< A quotient, a logarithm or a threshold read states that were below atol.
  branch,             ///< The algebraic states could not be kept on one branch of their solutions.
  not_a_number,       ///< A summary or the misfit is NaN.
  level,              ///< A quantity only just touches the level of a summary, or lingers there.
};
constexpr int doubt_count = 12;  ///< The number of doubts, including `none`.

/// The kinds of work that Options::stats counts for each system.
enum class Counter : unsigned char {
  steps,            ///< Counts the accepted steps.
  error_failures,   ///< Counts the steps that were rejected for their error, or by a guard.
  newton_failures,  ///< Counts the steps that were rejected because their equations could not be solved.
  rhs_evals,        ///< Counts the evaluations of the right-hand side.
  jacobians,        ///< Counts the evaluations of the Jacobian.
  factorizations,   ///< Counts the LU factorizations.
  solves,           ///< Counts the linear solves with the LU factors.
};
constexpr int counter_count = 7;  ///< The number of counters.

}  // namespace stiffsweep
