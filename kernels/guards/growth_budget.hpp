// Holds the steps that are to be tested for growth, and tests the large blocks of the Jacobian on a budget.
//
// Such a test costs as much as several steps, and as much for one lane as for all. So of each window of steps
// only the longest is tested, and its test waits until there is one for each lane. A late finding cannot
// shorten the step. It becomes a doubt, on which the host solves that system again with a test at each step.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/guards/growth.hpp"

namespace stiffsweep::kernel {

template <class P>
constexpr auto large_blocks = P::blocks - P::all_small_blocks;
template <class P>
constexpr bool has_large_blocks() {
  return large_blocks<P> != 0;
}

template <class P>
class GrowthBudget {
 public:
  SS_TYPES_OF(P);
  using Absent = Array<Mask, tested_states<P>>;

  /// Tests the first `blocks` at the end of the attempt, at once.
  SS_SHARED Growth<Real> test_now(int blocks, Mask lanes, const Context<P>& context, Real threshold,
                                  Real limit, const Absent& absent) {
    copy_step(latest_, /*lanes=*/true, context.attempt, threshold);
    copy_system(latest_, context.system, absent);
    return latest_.of_blocks(0, blocks, lanes, limit, context.settings);
  }

  /// Notes an accepted step. Returns the lanes whose window is full.
  SS_INLINE Mask note(Mask lanes, const Attempt<P>& attempt, Real threshold) {
    constexpr double notably = 1.25;  // spares copying each of a run of steps that grow slowly
    const Mask longer = lanes && abs(attempt.h) > Real(notably) * abs(longest_->h);
    if (any(longer)) copy_step(*longest_, longer, attempt, threshold);
    steps_ = select(lanes, steps_ + Index(1), steps_);
    return steps_ >= Index(P::steps_between_tests);
  }

  /// Also when a system ends. Its constants are taken as they are now, though a switch may have changed them.
  SS_INLINE void close_window(Mask lanes, Index id, const System<P>& system, const Absent& absent,
                              const Batch& batch) {
    if (!any(lanes)) return;
    copy_system(*longest_, system, absent);
    enqueue(lanes, id, batch);
  }

  SS_OUTLINE void test_waiting(const Batch& batch) {
    if (waiting_count_ == 0) return;
    const Real limit = most_rate(batch.settings);
    const Growth<Real> growth =
        waiting_->of_blocks(P::all_small_blocks, P::blocks, waiting_->h != Real(0), limit, batch.settings);
    raise_doubt(growth.rate > limit, waiting_id_, Doubt::instability, batch);
    raise_doubt(growth.below_atol, waiting_id_, Doubt::growth_below_atol, batch);
    forget_waiting();
  }

  SS_INLINE void forget_waiting() {
    waiting_->h = 0;
    waiting_count_ = 0;
  }

  SS_INLINE void forget_all() {
    forget_waiting();
    longest_->h = 0;
    steps_ = 0;
  }

  template <class Visit>
  SS_INLINE void for_each_lasting(const Visit& visit) {
    visit(*longest_);
    visit(steps_);
  }

 private:
  /// A hidden mode lets the steps grow far beyond its limit. One that is merely resolved coarsely should not
  /// cost a second solve.
  static SS_INLINE Real most_rate(const Settings& settings) {
    constexpr Scalar leniency = 4;
    return leniency * settings.guards.most_visible_growth.as<Scalar>();
  }

  static SS_INLINE void copy_step(GrowthTest<P>& copy, Mask lanes, const Attempt<P>& attempt,
                                  Real threshold) {
    copy.t_new = select(lanes, attempt.t + attempt.h, copy.t_new);
    copy.h = select(lanes, attempt.h, copy.h);
    copy.threshold = select(lanes, threshold, copy.threshold);
    SS_UNROLL_SMALL
    for (int i = 0; i < tested_states<P>; ++i) {
      copy.y[i] = select(lanes, attempt.y[i], copy.y[i]);
      copy.y_new[i] = select(lanes, attempt.y_new[i], copy.y_new[i]);
    }
  }

  static SS_INLINE void copy_system(GrowthTest<P>& copy, const System<P>& system, const Absent& absent) {
    assign(copy.constants, system.constants);
    SS_UNROLL_SMALL
    for (int i = 0; i < tested_states<P>; ++i) copy.present[i] = select(absent[i], Real(0), Real(1));
  }

  /// Moves the longest steps of these lanes into the free lanes of the next test.
  SS_OUTLINE void enqueue(Mask lanes, Index id, const Batch& batch) {
    const Mask noted = lanes && longest_->h != Real(0);
    const Mask suspect =
        noted && !longest_->is_plainly_harmless(noted, most_rate(batch.settings), batch.settings);
    for_each_lane(suspect, [&](int lane) {
      if (waiting_count_ == Lanes<Real>::width) test_waiting(batch);
      const int place = waiting_count_++;
      set_lane(waiting_id_, place, lane_of(id, lane));
      waiting_->pair_with(*longest_,
                          [&](Real& to, const Real& from) { set_lane(to, place, lane_of(from, lane)); });
    });
    longest_->h = select(lanes, Real(0), longest_->h);
    steps_ = select(lanes, Index(0), steps_);
  }

  GrowthTest<P> latest_;
  Optional<large_blocks<P>, GrowthTest<P>> longest_, waiting_;  // h is 0 in their empty lanes
  Index steps_;                                                 // in this window
  Index waiting_id_;
  int waiting_count_;
};

}  // namespace stiffsweep::kernel
