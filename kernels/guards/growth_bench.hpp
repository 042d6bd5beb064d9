// This file defines the *bench*, which is the scratch memory in which steps are tested for growth.
//
// The tests are rare, long and not inlined. If they took a reference to the attempt, the compiler would have
// to keep the attempt in memory on all other steps too. So a step that needs a test is copied to the bench,
// and the tests read only that copy. growth_watch.hpp gives an overview of the guard.
#pragma once

#include "kernels/guards/growth_budget.hpp"
#include "kernels/guards/small_blocks.hpp"

namespace stiffsweep::kernel {

/// Only the waiting tests and `detached` last from one attempt to the next.
template <class P>
class GrowthBench {
 public:
  SS_TYPES_OF(P);
  using Polynomials = typename SmallBlocks<P>::Coefficients;

  /// The start and the length of the copied step.
  Real t, h;
  Real limit;  ///< The largest rate |h lambda| that a growing mode may have in this step.

  // The tests leave their findings in these two members. `seems_to_rest` is SmallBlocks::Findings::rests.
  Growth<Real> growth;
  Mask seems_to_rest;

  /// Window::detach() copies the system's constants and origins here, as they were at the window's chosen
  /// step.
  Optional<P::has_large_blocks, KeptSystem<P>> detached;

  /// Copies a step that needs a closer look to the bench.
  template <class Kernel>
  SS_INLINE void take(const Attempt<Kernel>& attempt, const System<Kernel>& system, const History<P>& history,
                      Real largest_rate) {
    t = attempt.t;
    h = attempt.h;
    limit = largest_rate;
    assign(y_, attempt.y);
    assign(y_new_, attempt.y_new);
    assign(constants_, system.constants);
    if constexpr (on_gpu)
      history_ = history;
    else
      history_ = &history;
  }

  /// Copies the same values back into the attempt and the system. The originals are then dead during the
  /// tests, so the compiler can use their registers.
  template <class Kernel>
  SS_INLINE void give_back(Attempt<Kernel>& attempt, System<Kernel>& system) const {
    assign(attempt.y, y_);
    assign(attempt.y_new, y_new_);
    assign(system.constants, constants_);
  }

  /// Examines the polynomials of the small blocks, and resets the findings to what they show. Returns the
  /// lanes on which the polynomials do not tell enough, so that test() is needed.
  SS_INLINE Mask screen_closely(Mask lanes, const Polynomials& polynomials, const Settings& settings) {
    assign(polynomials_, polynomials);
    return look_closer(lanes, settings);
  }

  /// Resets the findings. This takes the place of screen_closely() in a model without small blocks.
  SS_INLINE void clear_findings() {
    growth = {};
    seems_to_rest = false;
  }

  /// Tests the blocks of one kind, and adds to the findings.
  SS_SHARED void test(Mask lanes, BlockKind kind, const Settings& settings) {
    if (any(lanes)) run_test(lanes, kind, settings);
  }

  /// Returns the lanes whose step *outruns* a growing mode: the step is so long for that mode that it must be
  /// rejected.
  SS_INLINE Mask is_outrun() const { return growth.rate > Real(tolerated_excess_growth) * limit; }

  /// Adds the chosen step of a closed window to the tests that wait to be run together.
  SS_INLINE void put_off(Mask lanes, Index id, const KeptStep<P>& chosen, const Batch& batch) {
    waiting_->add(lanes, id, chosen, *detached, test_, batch);
  }
  SS_INLINE void make_waiting_tests(const Batch& batch) { waiting_->run(test_, batch); }
  SS_INLINE void forget_waiting_tests() { waiting_->forget(); }

 private:
  SS_INLINE StepInHistory<P> step(const Settings& settings) const {
    const auto with = [&](const History<P>& history) {
      return StepInHistory<P>{t, h, history.last_jump, y_, y_new_, history.origin, history.reach, settings};
    };
    if constexpr (on_gpu)
      return with(history_);
    else
      return with(*history_);
  }

  SS_OUTLINE Mask look_closer(Mask lanes, const Settings& settings) {
    const auto found = SmallBlocks<P>{step(settings), polynomials_, limit}.look_closer(lanes);
    growth = {.rate = found.rate};
    seems_to_rest = found.rests;
    return found.needs_test;
  }

  SS_OUTLINE void run_test(Mask lanes, BlockKind kind, const Settings& settings) {
    test_.describe(step(settings), constants_, kind);
    test_.run(lanes, limit * Real(0.5), settings.guards.most_hidden_growth.as<Scalar>(), growth);
  }

  Vector y_, y_new_;
  Polynomials polynomials_;
  Array<Real, P::constants> constants_;
  // Only a GPU keeps the history in registers, so only a GPU needs a copy of it.
  Choose<on_gpu, History<P>, const History<P>*> history_;
  GrowthTest<P> test_;
  Optional<P::has_large_blocks, WaitingTests<P>> waiting_;
};

}  // namespace stiffsweep::kernel
