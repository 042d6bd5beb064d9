// The guard against hidden growth. It tests the small blocks of the Jacobian at each step, and the large ones
// on a budget, unless the pass is thorough. growth.hpp says what is looked for.
#pragma once

#include "kernels/guards/growth_bench.hpp"

namespace stiffsweep::kernel {

template <class P>
class GrowthWatch {
 public:
  SS_TYPES_OF(P);

  /// Visits what must last from one attempt to the next, apart from the waiting tests.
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

  SS_INLINE void before_restart(Mask lanes, const System<P>& system, const History<P>& history,
                                const Batch& batch) {
    if (window_) window_->detach(lanes, system, history, *bench_in(batch).detached);
  }

  SS_INLINE void note_jump(Mask lanes) {
    if (window_) window_->note_jump(lanes);
  }

  /// Rejects a step that outruns a growing mode, and returns a bound on the next one.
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
    if (on_gpu) bench.give_back(attempt, system);
    draw_conclusions(bench, id, batch);
    const Real rate = bench.growth.rate;
    attempt.error = select(bench.is_outrun(), Real(vetoed_error), attempt.error);
    return select(rate > Real(0), abs(bench.h) * bench.limit * rough_reciprocal(rate),
                  Real(infinity<Scalar>()));
  }

  /// See GuardSettings::keeps_remnants.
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

  /// Closes the windows of the given lanes. The guards also call it for the systems that have ended.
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
  /// If the error is near the tolerance, the error control probably sees the mode. A looser limit then serves
  /// as a safeguard.
  static SS_INLINE Real most_growth(const Context<P>& context) {
    const GuardSettings& settings = context.settings.guards;
    return select(context.attempt.error > Real(limiting_error),
                  Real(settings.most_visible_growth.as<Scalar>()), Real(settings.most_growth.as<Scalar>()));
  }

  SS_INLINE GrowthBench<P>& bench_in([[maybe_unused]] const Batch& batch) {
#ifdef __CUDACC__
    if (!P::holds_bench)
      return static_cast<GrowthBench<P>*>(batch.benches)[blockIdx.x * blockDim.x + threadIdx.x];
#endif
    return *bench_;
  }

  SS_INLINE Mask rested_before(const GrowthBench<P>& bench) const {
    return abs(bench.t - at_rest_until_) < abs(bench.h) * Real(same_step_tolerance);
  }

  /// A step that outruns a mode is rejected, and so raises no doubt.
  SS_OUTLINE_ON_CPU void draw_conclusions(const GrowthBench<P>& bench, Index id, const Batch& batch) {
    const Mask grows = bench.growth.below_atol && !bench.is_outrun();
    has_grown_ = has_grown_ || grows;
    if (!batch.settings.guards.keeps_remnants) raise_doubt(grows, id, Doubt::growth_below_atol, batch);
    const Mask rests = (bench.seems_to_rest || bench.growth.rate_at_rest > Real(0)) && !bench.is_outrun();
    const Real so_far = select(rested_before(bench), growth_at_rest_, Real(0));
    growth_at_rest_ = select(rests, so_far + bench.growth.rate_at_rest, growth_at_rest_);
    at_rest_until_ = select(rests, bench.t + bench.h, at_rest_until_);
    raise_doubt(rests && growth_at_rest_ > Real(batch.settings.guards.most_growth_at_rest.as<Scalar>()), id,
                Doubt::magnified, batch);
  }

  Real at_rest_until_;   // The last step in which states that may grow seemed to rest ended at this time.
  Real growth_at_rest_;  // They have grown by so many factors of e while they did.
  Mask has_grown_;       // Negligible states have fed their own growth.
  bool has_put_off_;     // A test may be waiting.
  Optional<P::has_large_blocks, Window<P>> window_;
  Optional<P::holds_bench, GrowthBench<P>> bench_;
};

}  // namespace stiffsweep::kernel
