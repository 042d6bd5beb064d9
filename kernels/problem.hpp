// The contract between the kernels and a problem: a model and a method's coefficients, as one struct P.
//
// All members of P are static. ProblemDefaults declares those that the driver reads, part by part, and the
// file of each family of methods names the further ones that only it reads. A problem derives from it, and
// replaces the members of the parts that it has. There are three kinds of problem. src/codegen prints one for
// each job that a compiler is to see. src/builtin/run_time_problem.hpp stands for any job, and looks its
// members up at run time. tests/kernels/relaxation.hpp is written by hand.
#pragma once

#include "kernels/lanes/complex.hpp"
#include "kernels/plan.hpp"
#include "kernels/slots.hpp"
#include "kernels/space/vectors.hpp"

// The types of a problem, under short names.
#define SS_TYPES_OF(P)                                          \
  using Real [[maybe_unused]] = typename P::Real;               \
  using Scalar [[maybe_unused]] = typename Lanes<Real>::Scalar; \
  using Mask [[maybe_unused]] = typename Lanes<Real>::Mask;     \
  using Index [[maybe_unused]] = typename Lanes<Real>::Index;   \
  using Vector [[maybe_unused]] = Array<Real, P::states>

// Declares a function that the kernels call only if the problem has its part, and so has replaced it.
#define SS_OPTIONAL(Result, name, ...) \
  static SS_INLINE Result name(__VA_ARGS__) { __builtin_unreachable(); }
// A function of the model. It reads the time t, the states y and the constants c, and stores into `out`. The
// last three are the `data` of arrays. All threads of a team call a function together.
#define SS_FUNCTION(name) SS_OPTIONAL(void, name, Real /*t*/, In /*y*/, In /*c*/, Out /*out*/)
// A table is a function of an index, since device code cannot index a static array.
#define SS_TABLE(name) SS_OPTIONAL(int, name, int)
// A table of a method's coefficients has one index or two.
#define SS_COEFFICIENTS(name) SS_OPTIONAL(Scalar, name, int, int = 0)

namespace stiffsweep::kernel {

/// A team passes its arrays in several forms. A function that is never called takes any of them as this.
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

  // What the job asks of the driver. Each problem also has `static constexpr Plan plan()`.

  /// Whether the code for rows at given times is there. Without it, the only row is at the end.
  static constexpr bool has_output_times = true;
  /// Whether the systems are the cells of a Stepper. Each then has its own end and a first step, which its
  /// last parameters give, and its solution goes on after that end.
  static constexpr bool has_cells = false;
  /// Whether the systems are the subjects of a table of records, and so have intervals of their own.
  static constexpr bool has_subjects = false;
  /// Whether the model's functions are inlined, so that its vectors can stay in registers.
  static constexpr bool is_small = false;
  /// Whether an attempt has room for the Jacobian. If not, the entry point gives it a place.
  static constexpr bool holds_jacobian = true;
  /// Whether a team's attempt needs its Jacobian only for one factorization. The entries then stay in the
  /// cells of the factors, and Attempt::jacobian is never set.
  static constexpr bool leaves_jacobian_in_factors = false;
  /// Whether the guards have room for their GrowthBench. If not, it lies in Batch::benches.
  static constexpr bool holds_bench = true;

  // The model is M y' = f(t, y), where M is the identity with zeros for the algebraic states. Those come
  // after the `differential` ones.

  static constexpr int states = 0, differential = 0, slots = 0, constants = 0, outputs = 0;
  /// For each kind of Slot, the position of its first one. A last entry holds the number of slots.
  SS_TABLE(slot_start)
  /// Computes the constants from the slots. They are all that the other functions need of those.
  SS_OPTIONAL(void, hoist, In /*slots*/, Out /*out*/)
  /// Computes the initial states, which the batch's inputs may override.
  SS_OPTIONAL(void, initial, In /*slots*/, Out /*out*/)
  SS_FUNCTION(rhs)
  SS_FUNCTION(output)
  /// Whether the steps are adaptive and guarded, and f has a form that may be infinite, or may jump, at a
  /// single point.
  static constexpr bool may_be_singular = false;
  /// Whether any states are kept from going below zero, and for each state whether it is.
  static constexpr bool has_nonnegative = false;
  SS_TABLE(is_nonnegative)

  // Each copy of the states beyond the first is a sensitivity. Then df/dy has J, the Jacobian of the first
  // copy, all along its diagonal, and the *couplings* in its first block column.

  /// One copy has `order` states, and `differential_order` differential ones.
  static constexpr int copies = 1, order = 0, differential_order = 0;
  /// Whether the second copy is the tangent of kernels/observers/lyapunov.hpp, and no sensitivity.
  static constexpr bool has_tangent = false;
  /// Adds to `out` the couplings at y, times the vector that follows the states in `y`.
  SS_FUNCTION(add_coupled)

  // The Jacobian J of one copy is a list of entries, which is empty if nothing has a use for it. It has a
  // further row and column for each *cut*, as src/model/cuts.hpp explains.

  static constexpr int nonzeros = 0, cuts = 0;
  SS_TABLE(entry_row)
  SS_TABLE(entry_column)
  SS_FUNCTION(jacobian)

  // The sparse LU of W = shift * M - J serves the engines that do their own linear algebra.

  static constexpr int lu_size = 0;
  /// For each row, where the reciprocal of its pivot lies among the factors.
  SS_TABLE(lu_diagonal)
  /// Whether a small pivot calls for a dense LU with pivoting, and does not fail the step.
  static constexpr bool pivots = false;
  SS_OPTIONAL(void, factor, const Real* /*jacobian*/, Real /*shift*/, Real* /*lu*/)
  SS_OPTIONAL(void, solve, const Real* /*lu*/, Real* /*x*/)
  /// Radau's method also has a complex matrix. Its shift is the real one times complex_shift(0) + i
  /// complex_shift(1).
  static constexpr bool has_complex_matrix = false;
  SS_COEFFICIENTS(complex_shift)
  SS_OPTIONAL(void, factor_complex, const Real* /*jacobian*/, Complex<Real> /*shift*/, Complex<Real>* /*lu*/)
  SS_OPTIONAL(void, solve_complex, const Complex<Real>* /*lu*/, Complex<Real>* /*x*/)
  /// A long LU ends in a dense block of this order, and is computed from the tables that
  /// kernels/linear/tabled_lu.hpp explains. With 0, the functions above compute it.
  static constexpr int lu_dense_tail = 0;
  SS_TABLE(lu_entry)
  SS_TABLE(lu_order)
  SS_TABLE(lu_first)
  SS_TABLE(lu_end)
  SS_TABLE(lu_column)
  /// A team of GPU threads has functions of its own for the LU, which kernels/linear/team_lu.hpp explains.
  /// Only these may be absent.
  SS_OPTIONAL(void, factor_sparse_complex, const Real* /*shift*/)
  SS_OPTIONAL(void, solve_forward_complex)
  SS_OPTIONAL(void, solve_backward_complex)

  // A hybrid model has switches, events or a schedule. src/model/equations.hpp explains its root functions.

  /// Without `can_cross`, all restarts are known in advance.
  static constexpr bool hybrid = false, has_schedule = false, can_cross = false;
  /// The rates are regular and do not read the time, so nothing can drive a root function to 0 and back
  /// within a step whose ends lie far from 0. The interpolant then needs its test only near a root.
  static constexpr bool has_gentle_roots = false;
  static constexpr bool roots_read_states = false;  ///< Otherwise they are functions of time alone.
  /// A switch that is not felt leaves the size of the steps as it is. The guards then find any pulse behind
  /// it.
  static constexpr bool passes_smooth_switches = false;
  static constexpr int roots = 0, events = 0;
  /// Stores the first value of each slot after the parameters and the tolerances, at its own position.
  SS_OPTIONAL(void, start_slots, In /*slots*/, Out /*out*/)
  /// Stores each mode and level, brought up to date, at its position among the slots.
  SS_FUNCTION(settle)
  /// Stores the margin of each root function, and then 1 if any is crossed.
  SS_FUNCTION(root_margins)
  /// These are the states that it reads. The list is empty if it reads too many for that to save time.
  static constexpr int root_inputs = 0;
  SS_TABLE(root_input)
  SS_TABLE(root_is_on_time_alone)
  /// Whether the guards prove that no step holds two roots of a function.
  SS_TABLE(root_is_isolated)
  /// The JumpKind of each event.
  SS_TABLE(event_kind)
  /// Stores 1 for each event that is to fire.
  SS_FUNCTION(due)
  /// Stores an event's assignments into the new states and the new slots.
  SS_OPTIONAL(void, jump, int /*event*/, Real /*t*/, In /*y*/, In /*c*/, Out /*new_y*/, Out /*new_slots*/)

  // The observers, in kernels/observers/, read these.

  static constexpr int summaries = 0, readings = 0;
  /// The SummaryKind of each summary, and the quantity that it summarizes.
  SS_TABLE(summary_kind)
  SS_FUNCTION(watch)
  /// A reading is taken at the peak of the summary of this number, or else at this ReadingTime.
  SS_TABLE(read_at_peak_of)
  /// Such a reading may be NaN, as the delay of a gas that never ignites is.
  SS_TABLE(reading_is_optional)
  SS_FUNCTION(read)
  /// Stores the exact Jacobian by rows, without its zeros, for the test of a steady state.
  SS_FUNCTION(dense_jacobian)
  /// src/guards/steadiness.hpp describes these two. The second stores into the same layout as the one above.
  SS_FUNCTION(changes_to_come)
  SS_FUNCTION(jacobian_to_come)
  static constexpr bool jacobian_reads_time = false;

  // The guards read these. src/guards/guards.hpp explains them, and the further inputs that follow the states
  // in the `y` of a span of time.

  static constexpr bool bounds_steps = false, subdivides = false;
  SS_FUNCTION(step_is_too_long)
  SS_FUNCTION(piece_is_too_long)
  /// The singular points start with the `kinks`, and end with the `features`.
  static constexpr int singular_points = 0, kinks = 0, features = 0, phases = 0, sources = 0;
  SS_FUNCTION(singular_margins)
  SS_FUNCTION(phase_angles)
  /// The source that a state belongs to, or -1.
  SS_TABLE(source_of)
  /// Whether a source would stay at zero.
  SS_TABLE(source_is_unfed)
  /// Stores 1 if a quotient, a logarithm or a threshold reads only states that have no digits, and then 0 if
  /// these constants never let that happen.
  SS_FUNCTION(reads_tiny_states)
  static constexpr bool can_read_tiny_states = false;
  /// Stores the signs that tell the branches of the algebraic equations apart.
  SS_FUNCTION(branch_signs)
  static constexpr int branch_conditions = 0;
  /// Stores the denominators that read algebraic states.
  SS_FUNCTION(denominator_values)
  static constexpr int denominators = 0;

  /// The BlockKind of each differential state. A problem with blocks has a Jacobian and its LU, whatever its
  /// method.
  SS_TABLE(block_kind)
  static constexpr bool has_blocks = false, has_large_blocks = false;
  static constexpr int small_block_states = 0, steps_between_tests = 1;
  /// The number of small blocks of each size, and their states, block after block from the smallest.
  SS_TABLE(small_blocks)
  SS_TABLE(small_block_state)
  /// Stores the coefficients for the small blocks, by ascending power and without the leading 1.
  SS_FUNCTION(characteristic_polynomials)

  // All methods have these coefficients. The file of each family in kernels/methods/ explains the others.

  /// The row of `a` after the last stage holds the weights b, and `e` has those of the error estimate.
  SS_COEFFICIENTS(a)
  SS_COEFFICIENTS(c)
  SS_COEFFICIENTS(e)
  /// The error estimate is O(h^error_power), and the controller aims at the share `aim` of the tolerance.
  static constexpr int error_power = 1;
  SS_OPTIONAL(Scalar, aim)
  /// Whether a step starts from the slope that the step before ended with.
  static constexpr bool carries_slope = false;
  /// dense(stage, power) gives the interpolant's weights, as polynomials in the share of the step. Beyond the
  /// share `dense_break`, a second set of rows takes over.
  SS_COEFFICIENTS(dense)
  static constexpr Scalar dense_break() { return 1; }
  /// The `dense_stages` follow the stages of a step, and serve the interpolant alone.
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

/// The order of the iteration matrix.
template <class P>
constexpr auto unknowns = size_like<P::order, P::order + P::cuts>;

template <class P>
SS_INLINE int place_of(int copy, int state) {
  return place_of_state(copy, state, P::copies, P::order, P::differential_order);
}

/// Returns the number of the model's state that lies at this place among all, or -1 if a sensitivity does.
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
/// The number of slots whose values come from the batch: the parameters and the tolerances.
template <class P>
SS_INLINE int given_slots() {
  return end_of_slots<P>(Slot::tolerance);
}

}  // namespace stiffsweep::kernel

#undef SS_OPTIONAL
#undef SS_FUNCTION
#undef SS_TABLE
#undef SS_COEFFICIENTS
