// Describes a problem in the form that the builtin driver reads. The members of kernels/problem.hpp become
// plain data here, and its functions become addresses of machine code.
#pragma once

#include "jit/assembler.hpp"
#include "program/listing.hpp"

// These lists name the members of a problem, by kind. The struct Description, the code that fills it, and the
// RunTimeProblem that reads it are all generated from the lists.
// clang-format off
#define SS_COUNTS(X)                                                                                          \
  X(states) X(differential) X(slots) X(constants) X(outputs) X(copies) X(order)                              \
  X(differential_order) X(nonzeros) X(cuts) X(lu_size) X(lu_dense_tail) X(roots) X(events) X(summaries)      \
  X(readings) X(singular_points) X(kinks) X(features) X(phases) X(sources) X(branch_conditions)              \
  X(small_block_states) X(steps_between_tests) X(error_power) X(dense_degree) X(dense_stages)                  \
  X(history) X(splitting) X(denominators) X(root_inputs)
#define SS_FLAGS(X)                                                                                           \
  X(pivots) X(has_complex_matrix) X(hybrid) X(has_schedule) X(can_cross) X(jacobian_reads_time)              \
  X(bounds_steps) X(subdivides) X(can_read_tiny_states) X(has_blocks) X(has_large_blocks) X(carries_slope)   \
  X(interpolant_can_fail) X(autonomous) X(implicit) X(linear_flow) X(may_be_singular) X(has_gentle_roots)    \
  X(has_nonnegative) X(roots_read_states) X(passes_smooth_switches) X(has_cells) X(has_subjects) X(has_tangent)
#define SS_SCALARS(X) X(aim) X(dense_break) X(newton_tolerance) X(gamma) X(backup_share)
#define SS_TABLES(X)                                                                                          \
  X(slot_start) X(is_nonnegative) X(entry_row)    X(entry_column) X(lu_diagonal) X(lu_entry) X(lu_order)     \
  X(lu_first) X(lu_end) X(lu_column) X(root_is_on_time_alone) X(root_is_isolated) X(event_kind)              \
  X(summary_kind) X(read_at_peak_of) X(source_of) X(block_kind) X(small_blocks) X(small_block_state)         \
  X(continues_row) X(source_is_unfed) X(reading_is_optional) X(root_input)
#define SS_COEFFICIENT_TABLES(X)                                                                              \
  X(a) X(c) X(e) X(d) X(dense) X(predictor) X(fitted_slope) X(slope_response) X(coupling) X(complex_shift)   \
  X(alpha) X(beta) X(beta_new)
#define SS_FUNCTIONS(X)                                                                                       \
  X(hoist) X(initial) X(rhs) X(rest) X(time_derivative) X(output) X(add_coupled) X(jacobian) X(factor)       \
  X(solve) X(factor_complex) X(solve_complex) X(start_slots) X(settle) X(root_margins) X(due) X(watch)       \
  X(read) X(dense_jacobian) X(changes_to_come) X(jacobian_to_come) X(step_is_too_long) X(piece_is_too_long)  \
  X(singular_margins) X(phase_angles) X(reads_tiny_states) X(branch_signs) X(characteristic_polynomials)  \
  X(denominator_values)
// clang-format on

namespace stiffsweep::builtin {

/// A routine is one function of the problem. If it has no machine code, its program is interpreted.
struct Routine {
  MachineFunction code = nullptr;
  const Program* program = nullptr;
  const Routine* sequel = nullptr;  ///< The routine of Program::sequel, if the program has one.
};

struct CoefficientView {
  const double* values = nullptr;
  int width = 0;
};

/// A description points into the listing that it was made from, so that listing must outlive it. Any member
/// that the listing leaves out is zero.
struct Description {
  kernel::Plan plan{};
  Family family{};
  const Routine* jumps = nullptr;

#define SS_MEMBER(name) int name = 0;
  SS_COUNTS(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name) bool name = false;
  SS_FLAGS(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name) double name = 0;
  SS_SCALARS(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name) const int* name = nullptr;
  SS_TABLES(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name) CoefficientView name;
  SS_COEFFICIENT_TABLES(SS_MEMBER)
#undef SS_MEMBER
#define SS_MEMBER(name) Routine name;
  SS_FUNCTIONS(SS_MEMBER)
#undef SS_MEMBER
};

/// This maps each program to its routine.
using Routines = std::map<const Program*, Routine>;

/// Returns the description of a listing, in which the caller must still set `jumps`. Throws std::logic_error
/// if the listing has a member that the lists above do not name.
Description describe(const Listing& listing, const Routines& routines);

}  // namespace stiffsweep::builtin
