// This file gathers the guards of a system, and gives the driver one place to call them.
//
// A guard checks for a kind of wrong answer that the error estimate of a step cannot see. If a shorter step
// would avoid the fault, the guard rejects the step by raising its error above 1. Otherwise it raises a
// *doubt*, and the host solves the system again more carefully (src/run/refiner.cpp).
//
// - growth_watch.hpp looks for growing modes that are hidden below the tolerance.
// - singular_points.hpp checks the kinks, poles and narrow features of f that a step has passed.
// - tiny_operands.hpp notices when a quotient, a logarithm or a threshold reads states far below atol.
// - branch.hpp keeps the algebraic states on the same solution of their equations.
// - history.hpp remembers what these checks need to know of each state's past.
//
// The formulas that the guards evaluate are built in src/guards/. docs/trust.md describes the guards for
// users, and docs/guards.md derives them. The template parameter P is the model together with its method
// (kernels/problem.hpp).
#pragma once

#include "kernels/guards/branch.hpp"
#include "kernels/guards/growth_watch.hpp"
#include "kernels/guards/singular_points.hpp"
#include "kernels/guards/tiny_operands.hpp"

namespace stiffsweep::kernel {

/// The state that the guards keep for the systems in all lanes. The entry point of a kernel (kernels/entry/)
/// zeroes it, and keeps it in memory, apart from the integrator. Most steps hardly touch it, and its arrays
/// would keep the integrator's values out of the registers.
template <class P>
struct Guards {
  SS_TYPES_OF(P);

  History<P> history;
  Optional<P::can_read_tiny_states, TinyOperands<P>> tiny_operands;
  Optional<P::has_blocks, GrowthWatch<P>> growth;
  Optional<P::branch_conditions, Branch<P>> branch;

  /// Calls `visit` for each member that must last from one attempt to the next, so that a GPU thread can save
  /// it between launches. The waiting tests of growth_budget.hpp are not included.
  template <class Visit>
  SS_INLINE void for_each_lasting(const Visit& visit) {
    visit(history);
    tiny_operands.if_present(visit);
    if (growth) growth->for_each_lasting(visit);
    branch.if_present(visit);
  }

  /// Resets the guards in the lanes where a new system starts at (t, y).
  SS_INLINE void start(Mask lanes, Real t, const Vector& y) {
    history.start(lanes, t, y);
    if (tiny_operands) tiny_operands->start(lanes);
    if (growth) growth->start(lanes);
    if (branch) branch->release(lanes);
  }

  /// Tells the guards that a restart is about to change the states and the constants of these lanes. A
  /// *restart* is the start of a system, or a discontinuity such as an event or a dose.
  SS_INLINE void before_restart(Mask lanes, const System<P>& system, const Batch& batch) {
    if (tiny_operands) tiny_operands->before_restart(lanes);
    if (growth) growth->before_restart(lanes, system, history, batch);
  }

  /// Returns the lanes on which a step of length h could pass over a pulse in time, or over two roots of a
  /// function of time (see src/guards/resolution.cpp). The attempt's weights, which are the reciprocals of
  /// the tolerances, must be set.
  static SS_INLINE Mask is_too_long(const Context<P>& context, Real h) {
    const Attempt<P>& attempt = context.attempt;
    Real verdict;
    // The formula reads h and the weights as if they were further states.
    P::step_is_too_long(attempt.t, joined(attempt.y, Array<Real, 1>{{h}}, attempt.weights).data,
                        context.system.constants.data, &verdict);
    return verdict != Real(0);
  }

  /// Reviews a step before the driver judges it, and raises the attempt's error if the step must not be
  /// accepted. Returns an upper bound on the length of the next step.
  template <class Interpolate>
  SS_INLINE Real review(const Context<P>& context, const Interpolate& interpolate, Index id,
                        const Batch& batch) {
    Attempt<P>& attempt = context.attempt;
    if (P::phases > 0) attempt.error = max_magnitude(attempt.error, phase_error(context));
    if (P::singular_points > 0) {
      const SingularPoints<P, Interpolate> points{context, interpolate};
      attempt.error = max_magnitude(attempt.error, points.error(attempt.passes()));
    }
    const Mask lanes = attempt.passes();
    if (P::has_blocks && SS_RARELY(batch.settings.guards.keeps_remnants))
      growth->keep_remnants(lanes, attempt, id, batch);
    history.visit(lanes, attempt.y_new);
    if (tiny_operands) tiny_operands->review(lanes, context);
    return growth ? growth->review(lanes, context, history, id, batch) : Real(infinity<Scalar>());
  }

  /// Raises the doubts that can be decided only when a system has ended. `elapsed` is the time that the
  /// system has covered.
  SS_INLINE void finish(Mask lanes, Index id, Real elapsed, const System<P>& system, const Batch& batch) {
    // A *source* is a group of states that no other state drives (history.hpp).
    if (P::sources > 0) {
      raise_doubt(lanes && history.has_uncontrolled_source(batch.settings), id, Doubt::below_atol, batch);
      raise_doubt(lanes && history.has_source_grown_from_seed(batch.settings), id, Doubt::growth_below_atol,
                  batch);
    }
    if (tiny_operands)
      raise_doubt(lanes && tiny_operands->lasted_too_long(elapsed), id, Doubt::tiny_operand, batch);
    if (growth) growth->close_window(lanes, id, system, history, batch);
  }

  /// Raises Doubt::tiny_operand for failed systems that have a tiny state, so that they are solved again with
  /// a smaller atol. That applies only if the model has algebraic equations, or a formula that is sensitive
  /// to tiny states.
  static SS_INLINE void explain_failure(Mask lanes, Index id, const Vector& y, const Batch& batch) {
    if (!P::can_read_tiny_states && !P::plan().algebraic) return;
    if (!SS_RARELY(any(lanes))) return;
    Mask has_tiny_state = false;
    SS_FOR_OWN(state, P::states) {
      if (original_state<P>(state) < 0) continue;  // This is a sensitivity.
      has_tiny_state = has_tiny_state || is_tiny(y[state], atol_of<P>(state, batch.settings), batch.settings);
    }
    raise_doubt(lanes && team_any(has_tiny_state), id, Doubt::tiny_operand, batch);
  }

 private:
  /// Returns an error that limits how far a *phase*, such as the argument of a sine of the states, may change
  /// in one step (see Guards::phases in src/guards/guards.hpp). The error is 1 at the limit. It rises with
  /// the cube of the change, so that the step size controller can treat it like a method's error.
  static SS_INLINE Real phase_error(const Context<P>& context) {
    const Attempt<P>& attempt = context.attempt;
    Array<Real, P::phases> before, after;
    P::phase_angles(attempt.t, attempt.y.data, context.system.constants.data, before.data);
    P::phase_angles(attempt.t + attempt.h, attempt.y_new.data, context.system.constants.data, after.data);
    Real turn = 0;
    SS_UNROLL_SMALL
    for (int j = 0; j < P::phases; ++j)
      turn = max(abs(after[j] - before[j]) * Real(1 / most_phase_change), turn);
    return turn * turn * turn;
  }
};

template <class P>
struct OptionalGuards : Optional<P::plan().guarded, Guards<P>> {};

/// Runs the tests for growth that were put off (see growth_budget.hpp). They may raise doubts, so this must
/// be called before the batch's results are read.
template <class P>
SS_INLINE void make_waiting_tests(OptionalGuards<P>& guards, const Batch& batch) {
  if (P::has_large_blocks) guards->growth->make_waiting_tests(batch);
}

/// Empties the list of waiting tests. An entry point calls this before its first attempt.
template <class P>
SS_INLINE void forget_waiting_tests(OptionalGuards<P>& guards, const Batch& batch) {
  if (P::has_large_blocks) guards->growth->forget_waiting_tests(batch);
}

}  // namespace stiffsweep::kernel
