// This file chooses the steps at which the large blocks of the Jacobian are tested for growth, and queues
// those tests. growth_watch.hpp gives an overview of the guard.
//
// A test of the large blocks costs as much as several steps. To keep it within a *budget*, consecutive steps
// are grouped into *windows* of at most P::steps_between_tests steps, and only one step of each window is
// tested. The steps become long while a growing mode is hidden from the error estimate, so the *chosen* step
// is the last one that is about as long as the longest. A step is *blind* if its error estimate seems to have
// seen nothing, and such steps are preferred.
//
// A test also costs as much for one lane as for all. So the chosen steps wait until there is one for each
// lane, and are then tested together. A team of GPU threads has only one lane, so its test waits only until
// the attempt is over.
//
// By then the step has long been accepted, and a finding cannot shorten it. The finding becomes a doubt
// instead. The host then solves that system again, if necessary with a test at each step.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/guards/growth.hpp"

namespace stiffsweep::kernel {

/// A copy of a step, from which a test can be made later.
template <class P>
struct KeptStep {
  SS_TYPES_OF(P);

  Real t, h;
  /// This is 1 if the step is blind, and otherwise 0. A step is blind if its error was far below the
  /// tolerance, or if it was more than twice as long as the step before.
  Real is_blind;
  Vector y, y_new, reach;
};

/// The rest of what the test of a KeptStep reads. Only a restart, as at an event or a dose, changes these
/// values, so they are not copied with each step.
template <class P>
struct KeptSystem {
  SS_TYPES_OF(P);

  Real last_jump;
  Vector origin;
  Array<Real, P::constants> constants;
};

/// The window that is currently open in each lane, with its chosen step.
///
/// Tests are paid for with *credit*. Each step earns 1, and a test costs P::steps_between_tests. A system
/// starts with the credit for one test.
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

  /// Returns the lanes whose window ends before a step of length h. A window ends in one of three cases:
  /// - It has enough steps to pay for its test.
  /// - An event, a dose or a switch has changed the system.
  /// - The system has credit, and the steps have become much shorter, or noticeably shorter after a blind
  ///   step. The steps shrink like that when a hidden mode becomes visible. If the window stayed open, later
  ///   long steps would replace the step that damped the mode.
  SS_INLINE Mask ends_before(Mask lanes, Real h) const {
    constexpr float much_shorter = 0.25F;
    const Real share = select(chosen_.is_blind != Real(0), Real(about_as_long), Real(much_shorter));
    // A step that is far longer than any tested so far needs no credit, since a run has few such steps.
    constexpr float far_longer = 16;
    const Mask may_test = credit_ > Index(0) || longest_ > Real(far_longer) * longest_tested_;
    const Mask has_dropped = abs(h) < share * longest_ && may_test;
    // A jump may switch a mode off before it has become visible, and then no later step would reveal it.
    const Mask is_cut_off = P::hybrid ? has_jumped_ : Mask(false);
    return lanes && (has_dropped || is_cut_off || steps_ >= Index(P::steps_between_tests));
  }

  /// Notes that an event, a dose or a switch has changed these systems.
  SS_INLINE void note_jump(Mask lanes) { has_jumped_ = has_jumped_ || (lanes && longest_ > Real(0)); }

  /// Counts a step, and makes it the chosen one if it is about as long as the longest so far, or longer. A
  /// step that is not blind must be clearly longer to replace a blind one.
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

  /// Copies the system's constants, origins and time of the last jump to `copy`, unless that has been done
  /// for the chosen step already. The chosen step shares these values with its system until a restart is
  /// about to change them, or the window closes.
  SS_INLINE void detach(Mask lanes, const System<P>& system, const History<P>& history, auto& copy) {
    lanes = lanes && shares_system_;
    if (!any(lanes)) return;
    assign(lanes, copy.constants, system.constants);
    assign(lanes, copy.origin, history.origin);
    copy.last_jump = select(lanes, history.last_jump, copy.last_jump);
    shares_system_ = shares_system_ && !lanes;
  }

  /// Closes the windows of these lanes, and opens new ones. Returns the lanes whose closed window has a step
  /// to test.
  SS_INLINE Mask close(Mask lanes) {
    const Mask had_steps = lanes && longest_ > Real(0);
    longest_tested_ = select(lanes, max(longest_, longest_tested_), longest_tested_);
    // A system without credit is not charged. Otherwise the tests that need no credit could run up a debt
    // that blocks the other tests for a long time.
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

  // These are the lengths of the longest step that this window has chosen, of the system's latest step, and
  // of the longest step of its closed windows.
  Real longest_, latest_, longest_tested_;
  Index steps_;   // The number of steps in this window.
  Index credit_;  // The number of steps that have not yet been spent on a test.
  KeptStep<P> chosen_;
  Mask has_jumped_;     // The system has jumped, and no step has followed yet.
  Mask shares_system_;  // The chosen step still relies on the system's own origins and constants.
};

/// The chosen steps of closed windows, which wait to be tested together. They fill the lanes in the order of
/// their arrival, whichever lanes their systems had.
template <class P>
class WaitingTests {
 public:
  SS_TYPES_OF(P);

  SS_INLINE void forget() {
    steps_.h = 0;  // A length of 0 marks an empty lane.
    count_ = 0;
  }

  /// Queues the steps of the given lanes. If the queue is full, its tests are run first.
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
      // A team runs its test after each attempt, when its registers hold no stages that would have to be
      // saved. So its queue should be empty here. If it is not, the system gets a doubt in place of the test.
      if (count_ == width) {
        if (team_size > 1) return raise_doubt(lanes, id, Doubt::instability, batch);
        run(test, batch);
      }
      copy_from(id, step, system,
                [&](auto& to, const auto& from) { set_lane(to, count_, lane_of(from, lane)); });
      ++count_;
    });
  }

  /// Tests all waiting steps, raises the doubts that follow, and empties the queue.
  SS_OUTLINE void run(GrowthTest<P>& test, const Batch& batch) {
    if (count_ == 0) return;
    const Settings& settings = batch.settings;
    const auto& [t, h, is_blind, y, y_new, reach] = steps_;
    const auto& [last_jump, origin, constants] = systems_;
    test.describe({t, h, last_jump, y, y_new, origin, reach, settings}, constants, BlockKind::large);
    const Real hidden = settings.guards.most_hidden_growth.as<Scalar>();
    Growth<Real> growth;
    test.run(h != Real(0), hidden * Real(1 / blur_of_filter), hidden, growth);
    // A step that is not blind gets a looser limit, because a mode that the error control sees should not
    // cost a second solve for being resolved coarsely. A mode among negligible states is never visible,
    // whatever the error estimate was, so test.run() holds those to the limit `hidden`.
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
