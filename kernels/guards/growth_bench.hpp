// The place where steps are tested for growth, apart from the system that they come from.
#pragma once

#include "kernels/guards/growth_budget.hpp"
#include "kernels/guards/small_blocks.hpp"

namespace stiffsweep::kernel {

/// The tests are rare, long and not inlined. They work on copies here, since a reference to the attempt would
/// keep that out of the registers on all other steps. Only the waiting tests and `detached` outlast an
/// attempt.
template <class P>
class GrowthBench {
 public:
  SS_TYPES_OF(P);
  using Polynomials = typename SmallBlocks<P>::Coefficients;

  Real t, h;
  Real limit;  ///< It is the largest rate that the step may have.

  // The tests leave their findings in these.
  Growth<Real> growth;
  Mask seems_to_rest;

  /// Window::detach() copies the system here, as it was at the chosen step.
  Optional<P::has_large_blocks, KeptSystem<P>> detached;

  /// Copies a step that needs a closer look.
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

  /// Copying the same values back lets the compiler use their registers during the tests.
  template <class Kernel>
  SS_INLINE void give_back(Attempt<Kernel>& attempt, System<Kernel>& system) const {
    assign(attempt.y, y_);
    assign(attempt.y_new, y_new_);
    assign(system.constants, constants_);
  }

  /// Starts the findings with those of the small blocks' polynomials, and returns the lanes that need a test.
  SS_INLINE Mask screen_closely(Mask lanes, const Polynomials& polynomials, const Settings& settings) {
    assign(polynomials_, polynomials);
    return look_closer(lanes, settings);
  }

  /// Starts the findings of a model that has no small blocks.
  SS_INLINE void clear_findings() {
    growth = {};
    seems_to_rest = false;
  }

  /// Tests the blocks of one kind, and adds to the findings.
  SS_SHARED void test(Mask lanes, BlockKind kind, const Settings& settings) {
    if (any(lanes)) run_test(lanes, kind, settings);
  }

  SS_INLINE Mask is_outrun() const { return growth.rate > Real(tolerated_excess_growth) * limit; }

  /// Lets the test of a window's chosen step wait until it pays.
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
  Choose<on_gpu, History<P>, const History<P>*> history_;  // Only a GPU keeps the history in registers.
  GrowthTest<P> test_;
  Optional<P::has_large_blocks, WaitingTests<P>> waiting_;
};

}  // namespace stiffsweep::kernel
