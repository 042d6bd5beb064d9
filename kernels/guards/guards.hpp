// The guards of a system: checks for what the error estimate cannot see. docs/trust.md gives the kinds, and
// docs/guards.md their mathematics.
#pragma once

#include "kernels/guards/branch.hpp"
#include "kernels/guards/growth_watch.hpp"
#include "kernels/guards/singular_points.hpp"
#include "kernels/guards/tiny_operands.hpp"

namespace stiffsweep::kernel {

/// An entry point keeps this in memory, zeroed, and apart from the integrator. Most steps hardly touch it,
/// and its arrays would keep the integrator's values out of the registers.
template <class P>
struct Guards {
  SS_TYPES_OF(P);

  History<P> history;
  Optional<P::can_read_tiny_states, TinyOperands<P>> tiny_operands;
  Optional<P::has_blocks, GrowthWatch<P>> growth;
  Optional<P::branch_conditions, Branch<P>> branch;

  /// Visits what must last from one attempt to the next, apart from the waiting tests.
  template <class Visit>
  SS_INLINE void for_each_lasting(const Visit& visit) {
    visit(history);
    tiny_operands.if_present(visit);
    if (growth) growth->for_each_lasting(visit);
    branch.if_present(visit);
  }

  SS_INLINE void start(Mask lanes, Real t, const Vector& y) {
    history.start(lanes, t, y);
    if (tiny_operands) tiny_operands->start(lanes);
    if (growth) growth->start(lanes);
    if (branch) branch->release(lanes);
  }

  /// A restart is about to change the states and the constants of these lanes.
  SS_INLINE void before_restart(Mask lanes, const System<P>& system, const Batch& batch) {
    if (tiny_operands) tiny_operands->before_restart(lanes);
    if (growth) growth->before_restart(lanes, system, history, batch);
  }

  /// Whether a step of length h could pass over a pulse, or over two roots. The attempt's weights must be
  /// set.
  static SS_INLINE Mask is_too_long(const Context<P>& context, Real h) {
    const Attempt<P>& attempt = context.attempt;
    Real verdict;
    P::step_is_too_long(attempt.t, joined(attempt.y, Array<Real, 1>{{h}}, attempt.weights).data,
                        context.system.constants.data, &verdict);
    return verdict != Real(0);
  }

  /// Raises the error of a step that must not be accepted, and returns a bound on the next one.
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

  /// Draws the conclusions about the systems that have ended, after the time `elapsed`.
  SS_INLINE void finish(Mask lanes, Index id, Real elapsed, const System<P>& system, const Batch& batch) {
    if (P::sources > 0) {
      raise_doubt(lanes && history.has_uncontrolled_source(batch.settings), id, Doubt::below_atol, batch);
      raise_doubt(lanes && history.has_source_grown_from_seed(batch.settings), id, Doubt::growth_below_atol,
                  batch);
    }
    if (tiny_operands)
      raise_doubt(lanes && tiny_operands->lasted_too_long(elapsed), id, Doubt::tiny_operand, batch);
    if (growth) growth->close_window(lanes, id, system, history, batch);
  }

  /// A system that has failed while a formula may have read a tiny state deserves a smaller atol.
  static SS_INLINE void explain_failure(Mask lanes, Index id, const Vector& y, const Batch& batch) {
    if (!P::can_read_tiny_states && !P::plan().algebraic) return;
    if (!SS_RARELY(any(lanes))) return;
    Mask has_tiny_state = false;
    SS_FOR_OWN(state, P::states) {
      if (original_state<P>(state) < 0) continue;
      has_tiny_state = has_tiny_state || is_tiny(y[state], atol_of<P>(state, batch.settings), batch.settings);
    }
    raise_doubt(lanes && team_any(has_tiny_state), id, Doubt::tiny_operand, batch);
  }

 private:
  /// Returns 1 where a phase turns as far as it may. Like a method's error, that rises with a power of the
  /// step.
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

/// Makes the tests that were put off. It must be called before the batch's results are read.
template <class P>
SS_INLINE void make_waiting_tests(OptionalGuards<P>& guards, const Batch& batch) {
  if (P::has_large_blocks) guards->growth->make_waiting_tests(batch);
}

template <class P>
SS_INLINE void forget_waiting_tests(OptionalGuards<P>& guards, const Batch& batch) {
  if (P::has_large_blocks) guards->growth->forget_waiting_tests(batch);
}

}  // namespace stiffsweep::kernel
