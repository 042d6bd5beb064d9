// States the contract between the kernels and a *problem*, which is a model and a method's coefficients in
// one struct. The kernels take that struct as their template parameter P.
//
// All members of P are static. ProblemDefaults declares the members that the driver reads, part by part. The
// file of each family of methods names any further members that only this family reads. A problem derives
// from ProblemDefaults, and replaces the members of the parts that it has.
//
// There are three kinds of problem. src/codegen prints one for each job that goes to a compiler. The one in
// src/builtin/run_time_problem.hpp stands for any job, and looks its members up at run time. The one in
// tests/kernels/relaxation.hpp is written by hand.
#pragma once

#include "kernels/lanes/complex.hpp"
#include "kernels/plan.hpp"
#include "kernels/slots.hpp"
#include "kernels/space/vectors.hpp"

// Declares short names for the types of a problem. A Real has a number for each lane, a Mask has a truth
// value, and an Index has an integer. A Scalar is a single number, and a Vector has a Real for each state.
#define SS_TYPES_OF(P)                                          \
  using Real [[maybe_unused]] = typename P::Real;               \
  using Scalar [[maybe_unused]] = typename Lanes<Real>::Scalar; \
  using Mask [[maybe_unused]] = typename Lanes<Real>::Mask;     \
  using Index [[maybe_unused]] = typename Lanes<Real>::Index;   \
  using Vector [[maybe_unused]] = Array<Real, P::states>

// Declares a placeholder for a function. The kernels call the function only if the problem has the part that
// it belongs to, and such a problem has replaced the placeholder.
#define SS_OPTIONAL(Result, name, ...) \
  static SS_INLINE Result name(__VA_ARGS__) { __builtin_unreachable(); }
// Declares a function of the model, which reads the time t, the states y and the constants c, and stores its
// results into `out`. For the last three, the caller passes the `data` of arrays. All threads of a team call
// such a function together.
#define SS_FUNCTION(name) SS_OPTIONAL(void, name, Real /*t*/, In /*y*/, In /*c*/, Out /*out*/)
// Declares a table of integers. It is a function of an index, since device code cannot index a static array.
#define SS_TABLE(name) SS_OPTIONAL(int, name, int)
// Declares a table of a method's coefficients, which takes one index or two.
#define SS_COEFFICIENTS(name) SS_OPTIONAL(Scalar, name, int, int = 0)

namespace stiffsweep::kernel {

/// A team passes its arrays in several forms. This type converts from any of them, so that a call of a
/// placeholder compiles.
struct Unused {
  template <class Argument>
  SS_INLINE Unused(const Argument& /*argument*/) {}
};

/// The lane type is float, double, or a Pack of either.
template <class LaneType>
struct ProblemDefaults {
  using Real = LaneType;
  using Scalar = typename Lanes<Real>::Scalar;
  using In = Choose<team_size == 1, const Real*, Unused>;
  using Out = Choose<team_size == 1, Real*, Unused>;

  // These members say what the job asks of the driver. Each problem also has `static constexpr Plan plan()`.

  /// Whether the kernel has the code that writes rows at output times. Without it, the only row is at the
  /// end.
  static constexpr bool has_output_times = true;
  /// Whether the systems are the cells of a Stepper. The last parameters of a cell give its own end time and
  /// its first step, and its solution goes on in the next call.
  static constexpr bool has_cells = false;
  /// Whether the systems are the subjects of a table of records, and so have intervals of their own.
  static constexpr bool has_subjects = false;
  /// Whether the model's functions are inlined, so that its vectors can stay in registers.
  static constexpr bool is_small = false;
  /// Whether an attempt has room for the Jacobian. If not, the entry point provides the memory.
  static constexpr bool holds_jacobian = true;
  /// Whether a team's attempt needs its Jacobian only for one factorization. The entries then stay in the
  /// cells of the factors, and Attempt::jacobian is never set.
  static constexpr bool leaves_jacobian_in_factors = false;
  /// Whether the guards have room for their GrowthBench. If not, the bench lies in Batch::benches.
  static constexpr bool holds_bench = true;

  // The model is M y' = f(t, y), where M is the identity with zeros for the algebraic states. The first
  // `differential` states have rates, and the algebraic states come after them.

  static constexpr int states = 0, differential = 0, slots = 0, constants = 0, outputs = 0;
  /// Gives the position of the first slot of each kind of Slot. One more entry holds the number of slots.
  SS_TABLE(slot_start)
  /// Computes the constants, which are the subexpressions that depend on the slots alone. The functions of
  /// (t, y, c) read these constants, and never the slots themselves.
  SS_OPTIONAL(void, hoist, In /*slots*/, Out /*out*/)
  /// Computes the initial states, which the batch's inputs may override.
  SS_OPTIONAL(void, initial, In /*slots*/, Out /*out*/)
  SS_FUNCTION(rhs)
  SS_FUNCTION(output)
  /// Whether the driver looks out for singular points. It does so if the steps are adaptive and guarded, and
  /// f has a form that may be infinite, or may jump, at a single point.
  static constexpr bool may_be_singular = false;
  /// Whether any states are kept from going below zero. The table marks those states.
  static constexpr bool has_nonnegative = false;
  SS_TABLE(is_nonnegative)

  // Each copy of the states beyond the first holds sensitivities. Then df/dy has J, the Jacobian of the first
  // copy, all along its diagonal, and the *couplings* in its first block column. kernels/copies.hpp shows how
  // such a system is solved.

  /// One copy has `order` states, of which `differential_order` are differential.
  static constexpr int copies = 1, order = 0, differential_order = 0;
  /// Whether the second copy is the tangent of kernels/observers/lyapunov.hpp instead of a sensitivity.
  static constexpr bool has_tangent = false;
  /// Multiplies the couplings at y by a vector, and adds the product to `out`. That vector follows the states
  /// in the argument `y`.
  SS_FUNCTION(add_coupled)

  // The Jacobian J of one copy is a list of its nonzero entries. The list is empty if nothing uses J. The
  // matrix has a further row and column for each *cut*, as src/model/cuts.hpp explains.

  static constexpr int nonzeros = 0, cuts = 0;
  SS_TABLE(entry_row)
  SS_TABLE(entry_column)
  SS_FUNCTION(jacobian)

  // The sparse LU of W = shift * M - J is used wherever the kernels do their own linear algebra.

  static constexpr int lu_size = 0;
  /// Gives, for each row, the position among the factors of the reciprocal of its pivot.
  SS_TABLE(lu_diagonal)
  /// Whether a small pivot leads to a dense LU with pivoting. Otherwise it makes the step fail.
  static constexpr bool pivots = false;
  SS_OPTIONAL(void, factor, const Real* /*jacobian*/, Real /*shift*/, Real* /*lu*/)
  SS_OPTIONAL(void, solve, const Real* /*lu*/, Real* /*x*/)
  /// Whether the method also has a complex matrix, as Radau's does. The complex shift is the real shift times
  /// complex_shift(0) + i complex_shift(1).
  static constexpr bool has_complex_matrix = false;
  SS_COEFFICIENTS(complex_shift)
  SS_OPTIONAL(void, factor_complex, const Real* /*jacobian*/, Complex<Real> /*shift*/, Complex<Real>* /*lu*/)
  SS_OPTIONAL(void, solve_complex, const Complex<Real>* /*lu*/, Complex<Real>* /*x*/)
  /// A long LU ends in a dense block of this order, and is computed from the tables that
  /// kernels/linear/tabled_lu.hpp explains. If the order is 0, the functions above compute the LU.
  static constexpr int lu_dense_tail = 0;
  SS_TABLE(lu_entry)
  SS_TABLE(lu_order)
  SS_TABLE(lu_first)
  SS_TABLE(lu_end)
  SS_TABLE(lu_column)
  /// A team of GPU threads has functions of its own for the LU, which kernels/linear/team_lu.hpp explains.
  /// Only the complex ones may be absent, and so need placeholders.
  SS_OPTIONAL(void, factor_sparse_complex, const Real* /*shift*/)
  SS_OPTIONAL(void, solve_forward_complex)
  SS_OPTIONAL(void, solve_backward_complex)

  // A hybrid model has switches, events or a schedule. src/model/equations.hpp explains its root functions.

  /// If `can_cross` is false, no step can cross a root, and all restarts are known in advance.
  static constexpr bool hybrid = false, has_schedule = false, can_cross = false;
  /// Whether the rates are regular (see Definition::is_regular) and do not read the time. Then nothing can
  /// drive a root function to 0 and back within a step whose ends lie far from 0, so the interpolant needs
  /// its error test only near a root.
  static constexpr bool has_gentle_roots = false;
  static constexpr bool roots_read_states = false;  ///< If false, the root functions depend on time alone.
  /// Whether the steps keep their size at a switch that changes no state, and hardly changes the slopes. The
  /// guards then find any pulse that follows the switch.
  static constexpr bool passes_smooth_switches = false;
  static constexpr int roots = 0, events = 0;
  /// Stores the starting value of each slot that is neither a parameter nor a tolerance, at the slot's own
  /// position.
  SS_OPTIONAL(void, start_slots, In /*slots*/, Out /*out*/)
  /// Stores the up-to-date value of each mode and level, at its position among the slots.
  SS_FUNCTION(settle)
  /// Stores the *margin* of each root function, which is negative until its root is reached. One more value
  /// follows, which is 1 if any root has been crossed.
  SS_FUNCTION(root_margins)
  /// The table lists the states that root_margins() reads, so that only those need to be interpolated. It is
  /// empty if there are too many of them for that to save time.
  static constexpr int root_inputs = 0;
  SS_TABLE(root_input)
  SS_TABLE(root_is_on_time_alone)
  /// Says, for each root function, whether the guards prove that no step holds two of its roots.
  SS_TABLE(root_is_isolated)
  /// Gives the JumpKind of each event.
  SS_TABLE(event_kind)
  /// Stores 1 for each event that is to fire.
  SS_FUNCTION(due)
  /// Stores an event's assignments into the new states and the new slots.
  SS_OPTIONAL(void, jump, int /*event*/, Real /*t*/, In /*y*/, In /*c*/, Out /*new_y*/, Out /*new_slots*/)

  // The observers in kernels/observers/ read the following members.

  static constexpr int summaries = 0, readings = 0;
  /// The table gives the SummaryKind of each summary, and watch() stores the quantities that are summarized.
  SS_TABLE(summary_kind)
  SS_FUNCTION(watch)
  /// Gives, for each reading, the number of the summary at whose peak it is taken, or else a ReadingTime.
  SS_TABLE(read_at_peak_of)
  /// Marks the readings that may be NaN without raising a doubt, such as the ignition delay of a gas that
  /// never ignites.
  SS_TABLE(reading_is_optional)
  SS_FUNCTION(read)
  /// Stores the exact Jacobian as a dense matrix by rows, for the test of a steady state. It does not write
  /// the entries that are always zero.
  SS_FUNCTION(dense_jacobian)
  /// These two bound how the rates and the Jacobian may still change with time, as src/guards/steadiness.hpp
  /// describes. The second uses the layout of dense_jacobian().
  SS_FUNCTION(changes_to_come)
  SS_FUNCTION(jacobian_to_come)
  static constexpr bool jacobian_reads_time = false;

  // The guards read the following members, which src/guards/guards.hpp explains. A function that judges a
  // span of time takes further inputs after the states in `y`, and that file lists them too.

  static constexpr bool bounds_steps = false, subdivides = false;
  SS_FUNCTION(step_is_too_long)
  SS_FUNCTION(piece_is_too_long)
  /// The singular points start with the `kinks`, and end with the `features`.
  static constexpr int singular_points = 0, kinks = 0, features = 0, phases = 0, sources = 0;
  SS_FUNCTION(singular_margins)
  SS_FUNCTION(phase_angles)
  /// Gives the source that a state belongs to, or -1. A *source* is a group of states that no other state
  /// drives.
  SS_TABLE(source_of)
  /// Says, for each source, whether it would stay at zero if it started there.
  SS_TABLE(source_is_unfed)
  /// Stores two values. The first is 1 if a quotient, a logarithm or a threshold reads only states that are
  /// too far below atol to have correct digits. The second is 0 if the system's constants rule that out.
  SS_FUNCTION(reads_tiny_states)
  static constexpr bool can_read_tiny_states = false;
  /// Stores the signs that tell the branches of the algebraic equations apart.
  SS_FUNCTION(branch_signs)
  static constexpr int branch_conditions = 0;
  /// Stores the denominators that read algebraic states.
  SS_FUNCTION(denominator_values)
  static constexpr int denominators = 0;

  /// Gives the BlockKind of each differential state. A problem with blocks has a Jacobian and its LU,
  /// whatever its method.
  SS_TABLE(block_kind)
  static constexpr bool has_blocks = false, has_large_blocks = false;
  static constexpr int small_block_states = 0, steps_between_tests = 1;
  /// The first table gives the number of small blocks of each size. The second lists their states, block
  /// after block, starting with the smallest blocks.
  SS_TABLE(small_blocks)
  SS_TABLE(small_block_state)
  /// Stores the coefficients of each small block's characteristic polynomial, by ascending power and without
  /// the leading 1.
  SS_FUNCTION(characteristic_polynomials)

  // All methods have these coefficients. The file of each family in kernels/methods/ explains the others.

  /// These form the Butcher tableau. The row of `a` after the last stage holds the weights b, and `e` holds
  /// the weights of the error estimate.
  SS_COEFFICIENTS(a)
  SS_COEFFICIENTS(c)
  SS_COEFFICIENTS(e)
  /// The error estimate is O(h^error_power), and the controller aims at the share `aim` of the tolerance.
  static constexpr int error_power = 1;
  SS_OPTIONAL(Scalar, aim)
  /// Whether a step starts from the slope that the step before ended with.
  static constexpr bool carries_slope = false;
  /// dense(stage, power) is a coefficient of the polynomial that gives a stage's weight in the interpolant.
  /// The variable is theta, the share of the step that has passed. Beyond theta = dense_break(), a second set
  /// of rows takes over.
  SS_COEFFICIENTS(dense)
  static constexpr Scalar dense_break() { return 1; }
  /// The `dense_stages` follow the stages of a step, and only the interpolant uses them.
  static constexpr int dense_degree = 0, dense_stages = 0;
  /// Whether the interpolant solves equations, and so may set Attempt::failed.
  static constexpr bool interpolant_can_fail = false;

  /// kernels/methods/dirk.hpp explains these.
  SS_COEFFICIENTS(predictor)
  SS_OPTIONAL(Scalar, backup_share)
  SS_COEFFICIENTS(fitted_slope)
  SS_COEFFICIENTS(slope_response)
};

/// The number of sensitivities that each state has.
template <class P>
constexpr auto further_copies = P::copies - 1;

/// The order of the iteration matrix, which has a row for each state of one copy and for each cut.
template <class P>
constexpr auto unknowns = size_like<P::order, P::order + P::cuts>;

/// Returns the position of a copy's state in the vector of all copies.
template <class P>
SS_INLINE int place_of(int copy, int state) {
  return place_of_state(copy, state, P::copies, P::order, P::differential_order);
}

/// Returns the number of the model's state at this position in the vector of all copies, or -1 if the
/// position holds a sensitivity.
template <class P>
SS_INLINE int original_state(int place) {
  if (place < P::differential) return place < P::differential_order ? place : -1;
  const int state = place - P::differential + P::differential_order;
  return state < P::order ? state : -1;
}

/// The values of all slots of a system, kind after kind.
template <class P>
using SlotValues = Array<typename P::Real, P::slots>;

template <class P>
SS_INLINE int first_slot(Slot kind) {
  return P::slot_start(static_cast<int>(kind));
}
template <class P>
SS_INLINE int end_of_slots(Slot kind) {
  return P::slot_start(static_cast<int>(kind) + 1);
}
/// Returns the number of slots whose values come from the batch. Those are the parameters and the tolerances.
template <class P>
SS_INLINE int given_slots() {
  return end_of_slots<P>(Slot::tolerance);
}

}  // namespace stiffsweep::kernel

#undef SS_OPTIONAL
#undef SS_FUNCTION
#undef SS_TABLE
#undef SS_COEFFICIENTS
