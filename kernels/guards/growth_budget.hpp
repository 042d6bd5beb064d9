// Chooses the steps at which the large blocks of the Jacobian are tested for growth, and holds their tests.
//
// Such a test costs as much as several steps, and as much for one lane as for all. So the steps are grouped
// into *windows*, of which one step each is tested: the last one that is about as long as the longest. Its
// test waits until there is one for each lane, or in a team until the attempt is over. A late finding cannot
// shorten the step. It becomes a doubt, on which the host solves that system again, if need be with a test at
// each step.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/guards/growth.hpp"

namespace stiffsweep::kernel {

/// A copy of a step, from which a test can be made later.
template <class P>
struct KeptStep {
  SS_TYPES_OF(P);

  Real t, h;
  /// It is 1 if the error estimate seems to have seen nothing: it was tiny, or it let the step grow by a
  /// leap.
  Real is_blind;
  Vector y, y_new, reach;
};

/// What else that test reads of the system. Only a restart changes it.
template <class P>
struct KeptSystem {
  SS_TYPES_OF(P);

  Real last_jump;
  Vector origin;
  Array<Real, P::constants> constants;
};

/// The open window of each lane, with its chosen step.
template <class P>
class Window {
 public:
  SS_TYPES_OF(P);

  SS_INLINE void start(Mask lanes) {
    clear(lanes);
    latest_ = select(lanes, Real(infinity<Scalar>()), latest_);
    longest_tested_ = select(lanes, Real(0), longest_tested_);
    credit_ = select(lanes, Index(P::steps_between_tests), credit_);
  }

  /// Returns the lanes whose window ends before this step. A window ends when it has lasted long enough to
  /// pay for its test. It may also end, on credit, when the steps have become much shorter, or shorter at all
  /// after a blind one. A hidden mode that has just come to light does that, and the longer steps that follow
  /// it would take its place.
  SS_INLINE Mask ends_before(Mask lanes, Real h) const {
    constexpr float much_shorter = 0.25F;
    const Real share = select(chosen_.is_blind != Real(0), Real(about_as_long), Real(much_shorter));
    // A step of a new order of magnitude needs no credit, since a run has few of those.
    constexpr float far_longer = 16;
    const Mask may_test = credit_ > Index(0) || longest_ > Real(far_longer) * longest_tested_;
    const Mask has_dropped = abs(h) < share * longest_ && may_test;
    // A jump may switch a mode off before it has come to light, and no later step would tell of it.
    const Mask is_cut_off = P::hybrid ? has_jumped_ : Mask(false);
    return lanes && (has_dropped || is_cut_off || steps_ >= Index(P::steps_between_tests));
  }

  /// An event, a dose or a switch has changed these systems.
  SS_INLINE void note_jump(Mask lanes) { has_jumped_ = has_jumped_ || (lanes && longest_ > Real(0)); }

  SS_INLINE void add(Mask lanes, const Attempt<P>& attempt, const History<P>& history) {
    const Mask is_blind = abs(attempt.h) > Real(2) * latest_ || attempt.error < Real(limiting_error);
    latest_ = select(lanes, abs(attempt.h), latest_);
    has_jumped_ = has_jumped_ && !lanes;
    steps_ = select(lanes, steps_ + Index(1), steps_);
    credit_ = select(lanes, credit_ + Index(1), credit_);
    const Mask is_less_suspect = chosen_.is_blind != Real(0) && !is_blind;
    lanes = lanes &&
            abs(attempt.h) > select(is_less_suspect, Real(1 / about_as_long), Real(about_as_long)) * longest_;
    if (!any(lanes)) return;
    longest_ = select(lanes, max(abs(attempt.h), longest_), longest_);
    chosen_.t = select(lanes, attempt.t, chosen_.t);
    chosen_.h = select(lanes, attempt.h, chosen_.h);
    chosen_.is_blind = select(lanes, select(is_blind, Real(1), Real(0)), chosen_.is_blind);
    SS_FOR_SHARE(i, P::states) {
      chosen_.y[i] = select(lanes, attempt.y[i], chosen_.y[i]);
      chosen_.y_new[i] = select(lanes, attempt.y_new[i], chosen_.y_new[i]);
      chosen_.reach[i] = select(lanes, history.reach[i], chosen_.reach[i]);
    }
    shares_system_ = shares_system_ || lanes;
  }

  /// The chosen step shares the constants and the origins of its system, until a restart is about to change
  /// those. This copies them.
  SS_INLINE void detach(Mask lanes, const System<P>& system, const History<P>& history, auto& copy) {
    lanes = lanes && shares_system_;
    if (!any(lanes)) return;
    assign(lanes, copy.constants, system.constants);
    assign(lanes, copy.origin, history.origin);
    copy.last_jump = select(lanes, history.last_jump, copy.last_jump);
    shares_system_ = shares_system_ && !lanes;
  }

  /// Opens new windows. Returns the lanes whose old one had a step.
  SS_INLINE Mask close(Mask lanes) {
    const Mask had_steps = lanes && longest_ > Real(0);
    longest_tested_ = select(lanes, max(longest_, longest_tested_), longest_tested_);
    // The tests that need no credit must not use up that of the others for long.
    credit_ = select(lanes && credit_ > Index(0), credit_ - Index(P::steps_between_tests), credit_);
    clear(lanes);
    return had_steps;
  }

  SS_INLINE const KeptStep<P>& chosen() const { return chosen_; }

 private:
  static constexpr float about_as_long = 0.7F;

  SS_INLINE void clear(Mask lanes) {
    longest_ = select(lanes, Real(0), longest_);
    steps_ = select(lanes, Index(0), steps_);
    has_jumped_ = has_jumped_ && !lanes;
  }

  Real longest_, latest_, longest_tested_;  // These are lengths of steps.
  Index steps_;
  Index credit_;  // It counts the steps that have not yet paid for a test.
  KeptStep<P> chosen_;
  Mask has_jumped_;     // No step has followed the latest jump yet.
  Mask shares_system_;  // The origins and the constants are still those of the system.
};

/// The chosen steps of closed windows, each in a lane of its own, whatever lanes their systems had.
template <class P>
class WaitingTests {
 public:
  SS_TYPES_OF(P);

  SS_INLINE void forget() {
    steps_.h = 0;  // marks the empty lanes
    count_ = 0;
  }

  SS_OUTLINE_ALONE void add(Mask lanes, Index id, const KeptStep<P>& step, const KeptSystem<P>& system,
                            GrowthTest<P>& test, const Batch& batch) {
    constexpr int width = Lanes<Real>::width;
    // Lanes that close their windows together, as the cells of a Stepper often do, are copied at once.
    if (width > 1 && count_ == 0 && count_lanes(lanes) == width) {
      copy_from(id, step, system, [](auto& to, const auto& from) { to = from; });
      count_ = width;
      return run(test, batch);
    }
    for_each_lane(lanes, [&](int lane) {
      // A team makes its test after the attempt, when no stages are left to be saved from its registers. So
      // its room is free here. If it ever were not, a doubt would stand in for the test.
      if (count_ == width) {
        if (team_size > 1) return raise_doubt(lanes, id, Doubt::instability, batch);
        run(test, batch);
      }
      copy_from(id, step, system,
                [&](auto& to, const auto& from) { set_lane(to, count_, lane_of(from, lane)); });
      ++count_;
    });
  }

  SS_OUTLINE void run(GrowthTest<P>& test, const Batch& batch) {
    if (count_ == 0) return;
    const Settings& settings = batch.settings;
    const auto& [t, h, is_blind, y, y_new, reach] = steps_;
    const auto& [last_jump, origin, constants] = systems_;
    test.describe({t, h, last_jump, y, y_new, origin, reach, settings}, constants, BlockKind::large);
    const Real hidden = settings.guards.most_hidden_growth.as<Scalar>();
    Growth<Real> growth;
    test.run(h != Real(0), hidden * Real(1 / tolerated_excess_growth), hidden, growth);
    // A visible mode that is merely resolved coarsely should not cost a second solve. One among negligible
    // states is never visible, whatever the error estimate has seen.
    const Real limit =
        select(is_blind != Real(0), hidden, Real(2 * settings.guards.most_visible_growth.as<Scalar>()));
    raise_doubt(growth.rate > limit, id_, Doubt::instability, batch);
    raise_doubt(growth.rate_at_rest > Real(0), id_, Doubt::magnified, batch);
    raise_doubt(growth.below_atol, id_, Doubt::growth_below_atol, batch);
    forget();
  }

 private:
  template <class Copy>
  SS_INLINE void copy_from(Index id, const KeptStep<P>& step, const KeptSystem<P>& system, const Copy& copy) {
    copy(id_, id);
    copy(steps_.t, step.t);
    copy(steps_.h, step.h);
    copy(steps_.is_blind, step.is_blind);
    copy(systems_.last_jump, system.last_jump);
    SS_FOR_OWN_ROLLED(i, P::states) {
      copy(steps_.y[i], step.y[i]);
      copy(steps_.y_new[i], step.y_new[i]);
      copy(steps_.reach[i], step.reach[i]);
      copy(systems_.origin[i], system.origin[i]);
    }
    SS_FOR_OWN_ROLLED(k, P::constants) copy(systems_.constants[k], system.constants[k]);
  }

  KeptStep<P> steps_;
  KeptSystem<P> systems_;
  Index id_;
  int count_;
};

}  // namespace stiffsweep::kernel
