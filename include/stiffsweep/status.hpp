// How a system ended, and what it cost. The kernels include this file, so it includes nothing.
#pragma once

namespace stiffsweep {

/// How a system ended. Stores hold these numbers, so they never change.
enum class Status : unsigned char {
  ok = 0,               ///< reached the end
  stopped = 1,          ///< met a stop condition, or is steady; no failure
  max_steps = 2,        ///< used up its attempts
  step_too_small = 3,   ///< needed a step below the resolution of the time
  newton_failed = 4,    ///< an implicit or algebraic equation could not be solved
  not_finite = 5,       ///< the model overflowed, or left its domain
  too_many_events = 6,  ///< events or switches piled up
  doubtful = 7,         ///< reached the end, and keeps its values, but there is a reason to distrust them
};
constexpr int status_count = 8;  ///< the number of statuses

/// A reason to distrust a system's values. Of several, the one that is hardest to clear counts.
enum class Doubt : unsigned char {
  none,               ///< there is no such reason
  instability,        ///< a long step passed over a mode that grows
  growth_below_atol,  ///< a state fed its own growth while it was too small to be controlled
  below_atol,         ///< states that nothing else drives never rose above atol
  summary,            ///< a summarized output varies too fast to be followed
  accuracy,           ///< Options::accuracy was not reached
  derivative,         ///< a sensitivity may not exist, as where an event grazes
  magnified,          ///< a state came to rest within its tolerance, and then grew away from there
  tiny_operand,       ///< a quotient, a logarithm or a threshold read states that were below atol
  branch,             ///< the algebraic states could not be kept on one branch of their solutions
  not_a_number,       ///< a summary or the misfit is NaN
  level,              ///< a quantity grazes the level of a summary, or lingers there
};
constexpr int doubt_count = 12;  ///< the number of doubts, with `none`

/// The work that Options::stats counts.
enum class Counter : unsigned char {
  steps,            ///< accepted steps
  error_failures,   ///< steps rejected for their error, or by a guard
  newton_failures,  ///< steps rejected since their equations could not be solved
  rhs_evals,        ///< evaluations of the right-hand side
  jacobians,        ///< evaluations of the Jacobian
  factorizations,   ///< LU factorizations
  solves,           ///< solves with the factors
};
constexpr int counter_count = 7;  ///< the number of counters

}  // namespace stiffsweep
