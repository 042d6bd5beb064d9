// Defines the choices that the host makes for a kernel before the kernel is compiled.
#pragma once

#include "kernels/control/summary_kinds.hpp"

namespace stiffsweep::kernel {

/// A plan holds the choices that shape a step.
struct Plan {
  int stages;
  bool adaptive;                 ///< The error estimate chooses the step sizes.
  bool starts_boldly;            ///< The first step is FirstStep::bold, and not FirstStep::cautious.
  bool smoothed;                 ///< The first stage is the last stage of the step before.
  bool filtered;                 ///< The error estimate is filtered by a solve with the iteration matrix.
  bool extrapolates;             ///< The estimated error is subtracted from the new state.
  bool tests_interpolant;        ///< The interpolant has an error test of its own wherever it will be read.
  bool matrix_each_stage;        ///< The tableau's diagonal varies, so each stage needs its own matrix.
  bool lazy_jacobian;            ///< The Jacobian is kept until Newton's method fails with it.
  bool jacobian_each_iteration;  ///< Each Newton iteration evaluates the Jacobian anew.
  bool finite_differences;       ///< Finite differences take the place of the exact Jacobian.
  bool damped;                   ///< A Newton step that raises the residual is halved.
  bool fixed_point;              ///< The stages are iterated without a Jacobian.
  bool algebraic;                ///< The model has algebraic states.
  bool counting;                 ///< The counters of steps and evaluations are kept.
  bool guarded;                  ///< The guards of kernels/guards/ watch the steps.
  bool until_steady;             ///< A system stops at a stable steady state.
  bool helps_settling = false;   ///< An explicit method takes short steps near a steady state.
};

/// No method has more stages than this, counting those that only its interpolant needs.
constexpr int most_stages = 16;

/// Two steps can use the same factors if their relative difference is at most this.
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

/// These are the ways in which kernels/methods/split.hpp combines the two parts of a model.
enum class Splitting : int { lie, strang, lawson };

/// A *jump* assigns new values to states and slots when it is due. Its kind says what else the driver does
/// when the jump fires.
enum class JumpKind : int {
  event,          ///< The jump is written to the log of events.
  stop,           ///< The jump is logged, and ends the system.
  silent,         ///< The jump is not logged. It gives a dose, or does bookkeeping.
  overflow,       ///< The system fails, since too many events are pending or it slides on two surfaces.
  measurement,    ///< The jump changes nothing that the steps depend on.
  no_derivative,  ///< The jump raises a doubt about the sensitivities.
  /// The time of this restart moves with the parameters, so a result at that very time has no derivative.
  moving,
  dose,  ///< The jump gives a dose whose time is a formula.
  /// The jump gives such a dose too, and the driver then reads the next one from the schedule. The jump
  /// stores the place at which to read into the first scheduled slot.
  listed_dose,
};

constexpr bool is_dose(JumpKind kind) { return kind == JumpKind::dose || kind == JumpKind::listed_dose; }

/// A *reading* is a result that is evaluated at one time. If that is the time of a summary's peak, the
/// reading has the summary's number as its time. Otherwise it has one of these negative values.
enum ReadingTime : int {
  read_at_end = -1,
  /// It is read at the end too, but has no value unless the window of the summaries has begun.
  read_after_window = -2,
  read_across_window = -3,  ///< It is read at both ends of the window, for the Lyapunov exponent.
};

}  // namespace stiffsweep::kernel
