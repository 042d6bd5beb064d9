// The guard against hidden growth. It tests the small blocks of the Jacobian at each step, and the large ones
// on a budget, unless the pass is thorough. growth.hpp says what is looked for.
#pragma once

#include "kernels/guards/growth_budget.hpp"
#include "kernels/guards/small_blocks.hpp"

namespace stiffsweep::kernel {

template <class P>
class GrowthWatch {
 public:
  SS_TYPES_OF(P);

  /// Visits what must last from one attempt to the next, once the waiting tests are made.
  template <class Visit>
  SS_INLINE void for_each_lasting(const Visit& visit) {
    visit(at_rest_until_);
    visit(growth_at_rest_);
    visit(has_grown_);
    window_.if_present(visit);
  }

  SS_INLINE void start(Mask lanes) {
    at_rest_until_ = select(lanes, Real(infinity<Scalar>()), at_rest_until_);
    has_grown_ = has_grown_ && !lanes;
    if (window_) window_->start(lanes);
  }

  SS_INLINE void before_restart(Mask lanes, const System<P>& system, const History<P>& history) {
    if (window_) window_->detach(lanes, system, history);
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
    const Mask unclear = SmallBlocks<P>{step, system.constants.data, limit}.glance(lanes);
    if (!SS_RARELY(tests_all || any(unclear))) return infinity<Scalar>();

    // A call gets copies, since a reference would keep the attempt out of the registers.
    t_ = attempt.t;
    h_ = attempt.h;
    limit_ = limit;
    assign(y_, attempt.y);
    assign(y_new_, attempt.y_new);
    assign(constants_, system.constants);
    const Mask needs_test = screen_closely(unclear, history, batch.settings);
    test(needs_test, BlockKind::small, history, batch.settings);
    if (tests_all) test(lanes, BlockKind::large, history, batch.settings);
    draw_conclusions(id, batch);
    if (on_gpu) {
      // Taking the same values back leaves their registers to the calls.
      assign(attempt.y, y_);
      assign(attempt.y_new, y_new_);
      assign(system.constants, constants_);
    }
    const Real rate = growth_.rate;
    attempt.error = select(is_outrun(), Real(vetoed_error), attempt.error);
    return select(rate > Real(0), abs(h_) * limit_ * rough_reciprocal(rate), Real(infinity<Scalar>()));
  }

  /// See GuardSettings::keeps_remnants.
  SS_INLINE void keep_remnants(Mask lanes, Attempt<P>& attempt, Index id, const Batch& batch) const {
    Mask is_back = false;
    SS_UNROLL_SMALL
    for (int i = 0; i < P::differential; ++i) {
      if (static_cast<BlockKind>(P::block_kind(i % P::differential_order)) == BlockKind::none) continue;
      const Scalar atol = atol_of<P>(i, batch.settings);
      attempt.y_new[i] = keep_remnant(attempt.y[i], attempt.y_new[i], atol);
      is_back = is_back || comes_back(attempt.y[i], attempt.y_new[i], atol);
    }
    raise_doubt(lanes && has_grown_ && is_back, id, Doubt::growth_below_atol, batch);
  }

  /// Closes the windows of the given lanes. The guards also call it for the systems that have ended.
  SS_INLINE void close_window(Mask lanes, Index id, const System<P>& system, const History<P>& history,
                              const Batch& batch) {
    if (!P::has_large_blocks || !any(lanes)) return;
    window_->detach(lanes, system, history);
    waiting_->add(window_->close(lanes), id, window_->chosen(), test_, batch);
  }

  SS_INLINE void make_waiting_tests(const Batch& batch) { waiting_->run(test_, batch); }
  SS_INLINE void forget_waiting_tests() { waiting_->forget(); }

 private:
  /// If the error is near the tolerance, the error control probably sees the mode. A looser limit then serves
  /// as a safeguard.
  static SS_INLINE Real most_growth(const Context<P>& context) {
    const GuardSettings& settings = context.settings.guards;
    return select(context.attempt.error > Real(limiting_error),
                  Real(settings.most_visible_growth.as<Scalar>()), Real(settings.most_growth.as<Scalar>()));
  }

  SS_INLINE StepInHistory<P> copied_step(const History<P>& history, const Settings& settings) const {
    return {t_, h_, history.last_jump, y_, y_new_, history.origin, history.reach, settings};
  }

  SS_INLINE Mask is_outrun() const { return growth_.rate > Real(tolerated_excess_growth) * limit_; }
  SS_INLINE Mask rested_before() const {
    return abs(t_ - at_rest_until_) < abs(h_) * Real(same_step_tolerance);
  }

  /// Starts the findings with those of the small blocks' polynomials, and returns the lanes that need a test.
  SS_OUTLINE Mask screen_closely(Mask lanes, const History<P>& history, const Settings& settings) {
    const auto found =
        SmallBlocks<P>{copied_step(history, settings), constants_.data, limit_}.look_closer(lanes);
    growth_ = {.rate = found.rate};
    seems_to_rest_ = found.rests;
    return found.needs_test || (found.rests && rested_before());
  }

  /// Tests the blocks of one kind, and adds to the findings.
  SS_SHARED void test(Mask lanes, BlockKind kind, const History<P>& history, const Settings& settings) {
    if (!any(lanes)) return;
    test_.describe(copied_step(history, settings), constants_, kind);
    test_.run(lanes, limit_ * Real(0.5), settings.guards.most_hidden_growth.as<Scalar>(), growth_);
  }

  /// A step that outruns a mode is rejected, and so raises no doubt.
  SS_OUTLINE void draw_conclusions(Index id, const Batch& batch) {
    const Mask grows = growth_.below_atol && !is_outrun();
    has_grown_ = has_grown_ || grows;
    if (!batch.settings.guards.keeps_remnants) raise_doubt(grows, id, Doubt::growth_below_atol, batch);
    const Mask rests = (seems_to_rest_ || growth_.rate_at_rest > Real(0)) && !is_outrun();
    const Real so_far = select(rested_before(), growth_at_rest_, Real(0));
    growth_at_rest_ = select(rests, so_far + growth_.rate_at_rest, growth_at_rest_);
    at_rest_until_ = select(rests, t_ + h_, at_rest_until_);
    raise_doubt(rests && growth_at_rest_ > Real(batch.settings.guards.most_growth_at_rest.as<Scalar>()), id,
                Doubt::magnified, batch);
  }

  Real at_rest_until_;   // The last step in which states that may grow seemed to rest ended at this time.
  Real growth_at_rest_;  // They have grown by so many factors of e while they did.
  Mask has_grown_;       // Negligible states have fed their own growth.
  Optional<P::has_large_blocks, Window<P>> window_;
  Optional<P::has_large_blocks, WaitingTests<P>> waiting_;

  // These are the copy of a step that needs a closer look, and what has been found in it.
  Real t_, h_, limit_;
  Vector y_, y_new_;
  Array<Real, P::constants> constants_;
  Growth<Real> growth_;
  Mask seems_to_rest_;
  GrowthTest<P> test_;
};

}  // namespace stiffsweep::kernel
