// What the host decides for a kernel before compiling it.
#pragma once

#include "kernels/control/summary_kinds.hpp"

namespace stiffsweep::kernel {

/// The choices that shape a step.
struct Plan {
  int stages;
  bool adaptive;                 ///< the error estimate chooses the steps
  bool starts_boldly;            ///< the first step is the bold one of FirstStep
  bool smoothed;                 ///< the first stage is the last one of the step before
  bool filtered;                 ///< the error estimate goes through the iteration matrix
  bool extrapolates;             ///< the estimated error is taken out of the new state
  bool tests_interpolant;        ///< where it will be read, it has an error test of its own
  bool matrix_each_stage;        ///< the diagonal of the tableau is not constant
  bool lazy_jacobian;            ///< it is kept until Newton's method fails with it
  bool jacobian_each_iteration;  ///< the full Newton method
  bool finite_differences;       ///< in place of the exact Jacobian
  bool damped;                   ///< a Newton step that raises the residual is halved
  bool fixed_point;              ///< the stages are iterated without a Jacobian
  bool algebraic;                ///< the model has algebraic states
  bool counting;                 ///< the counters are kept
  bool guarded;                  ///< kernels/guards/ watches the steps
  bool until_steady;             ///< a system stops at a stable steady state
  bool helps_settling = false;   ///< An explicit method takes short steps near a steady state.
};

/// No method has more stages, those of its interpolant included.
constexpr int most_stages = 16;

/// Two steps that differ by less than this share can use the same factors.
constexpr double same_step_tolerance = 1e-6;

/// Blocks of the Jacobian of up to this many states are tested for growth at each step, in straight-line
/// code.
constexpr int largest_small_block = 4;

/// A *block* is a group of states that drive each other. Its size decides how it is tested for growth.
enum class BlockKind : int { none, small, large };

/// The position of a copy's state among all states. The differential states of all copies come first.
constexpr int place_of_state(int copy, int state, int copies, int order, int differential) {
  return state < differential ? copy * differential + state
                              : copies * differential + copy * (order - differential) + state - differential;
}

/// The ways in which kernels/methods/split.hpp combines the two parts of a model.
enum class Splitting : int { lie, strang, lawson };

enum class JumpKind : int {
  event,          ///< it is logged
  stop,           ///< it is logged, and ends the system
  silent,         ///< a dose, or bookkeeping
  overflow,       ///< the system fails, since too many events are pending, or it slides on two surfaces
  measurement,    ///< it changes nothing that the steps depend on
  no_derivative,  ///< the sensitivities are in doubt
  moving,         ///< the time of this restart moves with the parameters, so a result at it has no derivative
  dose,           ///< It gives a dose whose time is a formula.
  /// It does the same, and then the next such dose is read from the schedule, at the place that the jump has
  /// put into the first scheduled slot.
  listed_dose,
};

constexpr bool is_dose(JumpKind kind) { return kind == JumpKind::dose || kind == JumpKind::listed_dose; }

/// A reading is taken at the peak of a summary, and then has that summary's number, or else at one of these.
enum ReadingTime : int {
  read_at_end = -1,
  read_after_window = -2,   ///< It is read at the end too, but has no value unless the window had begun.
  read_across_window = -3,  ///< It is read at both ends of the window, for the Lyapunov exponent.
};

}  // namespace stiffsweep::kernel
