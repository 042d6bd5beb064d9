// This file is the guard against hidden growth. It decides which steps are tested, and acts on the findings.
// growth.hpp explains what the tests look for, and what the *rate* of a mode is.
//
// The eigenvalues of the Jacobian are those of its diagonal *blocks*, which are the groups of states that all
// influence each other (src/guards/blocks.hpp). A block is *small* if it has at most four states, all of them
// differential, and otherwise *large*.
//
// - The small blocks are checked at each step, through their characteristic polynomials (small_blocks.hpp).
//   The few steps that this does not settle get a full GrowthTest.
// - The large blocks always need a GrowthTest, which is expensive. So only one step in each *window* of steps
//   is tested, and only afterwards (growth_budget.hpp). A *thorough* pass tests them at each step instead. A
//   *pass* is one solve of a system, and a doubt leads to a more careful one (src/run/refiner.cpp).
//
// All tests work on a copy of the step, in scratch memory that is called the *bench* (growth_bench.hpp).
#pragma once

#include "kernels/guards/growth_bench.hpp"

namespace stiffsweep::kernel {

template <class P>
class GrowthWatch {
 public:
  SS_TYPES_OF(P);

  /// Calls `visit` for each member that must last from one attempt to the next. The waiting tests are not
  /// included.
  template <class Visit>
  SS_INLINE void for_each_lasting(const Visit& visit) {
    visit(at_rest_until_);
    visit(growth_at_rest_);
    visit(has_grown_);
    window_.if_present(visit);
    if (bench_ && P::hybrid) bench_->detached.if_present(visit);
  }

  SS_INLINE void start(Mask lanes) {
    at_rest_until_ = select(lanes, Real(infinity<Scalar>()), at_rest_until_);
    has_grown_ = has_grown_ && !lanes;
    if (window_) window_->start(lanes);
  }

  /// Saves what the test of the window's chosen step will need, since the restart is about to change it.
  SS_INLINE void before_restart(Mask lanes, const System<P>& system, const History<P>& history,
                                const Batch& batch) {
    if (window_) window_->detach(lanes, system, history, *bench_in(batch).detached);
  }

  /// Notes that an event, a dose or a switch has changed these systems, which ends their windows.
  SS_INLINE void note_jump(Mask lanes) {
    if (window_) window_->note_jump(lanes);
  }

  /// Tests a step that has passed its error test, and rejects it if it is too long for a growing mode.
  /// Returns the length of the next step at which that mode would just meet its limit, or infinity if there
  /// is no such mode.
  SS_INLINE Real review(Mask lanes, const Context<P>& context, const History<P>& history, Index id,
                        const Batch& batch) {
    auto& [system, attempt, settings] = context;
    const bool tests_all = P::has_large_blocks && settings.guards.thorough;
    if (P::has_large_blocks && !tests_all) {
      close_window(window_->ends_before(lanes, attempt.h), id, system, history, batch);
      window_->add(lanes, attempt, history);
    }
    const Real limit = most_growth(context);
    const StepInHistory<P> step{attempt.t,     attempt.h,      history.last_jump, attempt.y,
                                attempt.y_new, history.origin, history.reach,     settings};
    typename SmallBlocks<P>::Coefficients polynomials;
    P::characteristic_polynomials(attempt.t + attempt.h, attempt.y_new.data, system.constants.data,
                                  polynomials.data);
    const Mask unclear = SmallBlocks<P>{step, polynomials, limit}.glance(lanes);
    if (!SS_RARELY(tests_all || any(unclear))) return infinity<Scalar>();

    GrowthBench<P>& bench = bench_in(batch);
    bench.take(attempt, system, history, limit);
    if (P::small_block_states > 0) {
      const Mask needs_test = bench.screen_closely(unclear, polynomials, batch.settings);
      bench.test(needs_test || (bench.seems_to_rest && rested_before(bench)), BlockKind::small,
                 batch.settings);
    } else {
      bench.clear_findings();
    }
    if (tests_all) bench.test(lanes, BlockKind::large, batch.settings);
    // This changes no value. It only lets the compiler use those registers during the tests.
    if (on_gpu) bench.give_back(attempt, system);
    draw_conclusions(bench, id, batch);
    const Real rate = bench.growth.rate;
    attempt.error = select(bench.is_outrun(), Real(vetoed_error), attempt.error);
    return select(rate > Real(0), abs(bench.h) * bench.limit * rough_reciprocal(rate),
                  Real(infinity<Scalar>()));
  }

  /// Keeps the states of the blocks, and their sensitivities, from sinking far below atol. Raises a doubt if
  /// one of them grows back. GuardSettings::keeps_remnants explains the purpose.
  SS_INLINE void keep_remnants(Mask lanes, Attempt<P>& attempt, Index id, const Batch& batch) const {
    Mask is_back = false;
    SS_FOR_OWN(i, P::differential) {
      if (static_cast<BlockKind>(P::block_kind(i % P::differential_order)) == BlockKind::none) continue;
      const Scalar atol = atol_of<P>(i, batch.settings);
      attempt.y_new[i] = keep_remnant(attempt.y[i], attempt.y_new[i], atol);
      is_back = is_back || comes_back(attempt.y[i], attempt.y_new[i], atol);
    }
    raise_doubt(lanes && has_grown_ && team_any(is_back), id, Doubt::growth_below_atol, batch);
  }

  /// Closes the windows of the given lanes, and queues their chosen steps for a test. Guards::finish() also
  /// calls this, so the last window of a system is always tested.
  SS_INLINE void close_window(Mask lanes, Index id, const System<P>& system, const History<P>& history,
                              const Batch& batch) {
    if (!P::has_large_blocks || !any(lanes)) return;
    GrowthBench<P>& bench = bench_in(batch);
    window_->detach(lanes, system, history, *bench.detached);
    bench.put_off(window_->close(lanes), id, window_->chosen(), batch);
    has_put_off_ = true;
  }

  SS_INLINE void make_waiting_tests(const Batch& batch) {
    if (has_put_off_) bench_in(batch).make_waiting_tests(batch);
    has_put_off_ = false;
  }
  SS_INLINE void forget_waiting_tests(const Batch& batch) {
    bench_in(batch).forget_waiting_tests();
    has_put_off_ = false;
  }

 private:
  /// Returns the largest rate that a growing mode may have in this step. If the step's error is a noticeable
  /// share of the tolerance, the error control probably sees the mode already. A looser limit is then enough,
  /// as a safeguard.
  static SS_INLINE Real most_growth(const Context<P>& context) {
    const GuardSettings& settings = context.settings.guards;
    return select(context.attempt.error > Real(limiting_error),
                  Real(settings.most_visible_growth.as<Scalar>()), Real(settings.most_growth.as<Scalar>()));
  }

  /// Returns the bench, which is either a member or this GPU thread's entry in Batch::benches.
  SS_INLINE GrowthBench<P>& bench_in([[maybe_unused]] const Batch& batch) {
#ifdef __CUDACC__
    if (!P::holds_bench)
      return static_cast<GrowthBench<P>*>(batch.benches)[blockIdx.x * blockDim.x + threadIdx.x];
#endif
    return *bench_;
  }

  /// Returns the lanes on which states also seemed to rest in the step just before the one on the bench.
  SS_INLINE Mask rested_before(const GrowthBench<P>& bench) const {
    return abs(bench.t - at_rest_until_) < abs(bench.h) * Real(same_step_tolerance);
  }

  /// Raises the doubts about growth from values without digits. The growth of resting states is added up over
  /// consecutive steps before it counts. A step that is too long for a mode (GrowthBench::is_outrun()) will
  /// be rejected, and so raises no doubt.
  SS_OUTLINE_ON_CPU void draw_conclusions(const GrowthBench<P>& bench, Index id, const Batch& batch) {
    const Mask grows = bench.growth.below_atol && !bench.is_outrun();
    has_grown_ = has_grown_ || grows;
    // In a pass that keeps remnants, keep_remnants() raises this doubt instead, once a state grows back.
    if (!batch.settings.guards.keeps_remnants) raise_doubt(grows, id, Doubt::growth_below_atol, batch);
    const Mask rests = (bench.seems_to_rest || bench.growth.rate_at_rest > Real(0)) && !bench.is_outrun();
    const Real so_far = select(rested_before(bench), growth_at_rest_, Real(0));
    growth_at_rest_ = select(rests, so_far + bench.growth.rate_at_rest, growth_at_rest_);
    at_rest_until_ = select(rests, bench.t + bench.h, at_rest_until_);
    raise_doubt(rests && growth_at_rest_ > Real(batch.settings.guards.most_growth_at_rest.as<Scalar>()), id,
                Doubt::magnified, batch);
  }

  // The end of the latest step in which states of an unstable block seemed to rest.
  Real at_rest_until_;
  // The sum of the rates of the resting states, over the consecutive steps up to that time.
  Real growth_at_rest_;
  // Whether negligible states have fed their own growth at any time in this solve.
  Mask has_grown_;
  // Whether a test may be waiting on the bench.
  bool has_put_off_;
  Optional<P::has_large_blocks, Window<P>> window_;
  Optional<P::holds_bench, GrowthBench<P>> bench_;
};

}  // namespace stiffsweep::kernel
