// This file keeps the algebraic states on their *branch*. Where the algebraic equations g(y, z) = 0 have
// several solutions z, a branch is one solution, followed continuously in time.
//
// Along a branch, the determinant of dg/dz keeps its sign, and so does each denominator that reads z. A step
// that changes one of those signs is rejected.
//
// After a jump, Newton's method could converge to another branch. So a jump is crossed by continuation. The
// differential states and the constants move from their old values, the *anchor*, to their new values, the
// *goal*. They move in as many *strides* as it takes to keep all signs, and the algebraic equations are
// solved after each stride. kernels/control/continuation.hpp chooses the strides.
#pragma once

#include "kernels/attempt.hpp"
#include "kernels/control/continuation.hpp"
#include "kernels/control/guard_limits.hpp"

namespace stiffsweep::kernel {

template <class P>
class Branch {
 public:
  SS_TYPES_OF(P);

  /// Rejects a step that ends on another branch than it started on, and returns those lanes. If even the
  /// shortest step changes the branch, two branches meet there, and either could be the right one. That step
  /// is let through with a doubt.
  static SS_SHARED Mask reject_change(const Context<P>& context, Index id, const Batch& batch) {
    auto& [system, attempt, settings] = context;
    Signs before, after;
    P::branch_signs(attempt.t, attempt.y.data, system.constants.data, before.data);
    P::branch_signs(attempt.t + attempt.h, attempt.y_new.data, system.constants.data, after.data);
    const Mask changes = attempt.passes() && differ(before, after);
    const Mask is_shortest = abs(attempt.h) <= finest_span(attempt.t);
    attempt.error = select(changes && !is_shortest, Real(vetoed_error), attempt.error);
    raise_doubt(changes && is_shortest, id, Doubt::branch, batch);
    return changes && !is_shortest;
  }

  /// Drops the anchor of lanes that have no restart in progress. Their next solution is then accepted without
  /// a comparison, and becomes the new anchor.
  SS_INLINE void release(Mask lanes) {
    has_anchor_ = has_anchor_ && !lanes;
    is_under_way_ = is_under_way_ && !lanes;
  }

  /// Returns the lanes that are partway through a continuation.
  SS_INLINE Mask is_under_way() const { return is_under_way_; }

  /// Takes the system, as the jumps of a restart have left it, as the goal of a new continuation. This is
  /// called before the algebraic equations are solved, and skips the lanes that are already under way.
  SS_INLINE void set_out(Mask lanes, const Vector& y, const System<P>& system) {
    lanes = lanes && !is_under_way_;
    if (!any(lanes)) return;
    goal_.assign(lanes, y, system);
    continuation_.start(lanes);
  }

  /// Judges a solution of the algebraic equations at the time t. `failed` marks the lanes on which Newton's
  /// method found none. If a lane has further to go, y and the system are set to the next point at which to
  /// solve. Returns the lanes that have reached the goal on another branch.
  SS_SHARED Mask follow(Mask lanes, Mask failed, Real t, Vector& y, System<P>& system) {
    Signs signs;
    P::branch_signs(t, y.data, system.constants.data, signs.data);
    const Mask has_changed = has_anchor_ && differ(anchor_signs_, signs);
    const Mask is_good = lanes && !failed && !has_changed;
    const Mask goes_on = continuation_.advance(lanes && has_anchor_, is_good);
    is_under_way_ = goes_on;

    const Mask has_arrived = lanes && !goes_on;
    anchor_.assign(has_arrived, y, system);
    assign(has_arrived, anchor_signs_, signs);
    has_anchor_ = has_anchor_ || has_arrived;
    if (any(goes_on)) move_on(goes_on, is_good, y, system);
    return has_arrived && !failed && has_changed;
  }

 private:
  using Signs = Array<Real, P::branch_conditions>;

  struct Point {
    Vector y;
    Array<Real, P::constants> constants;

    SS_INLINE void assign(Mask lanes, const Vector& states, const System<P>& system) {
      kernel::assign(lanes, y, states);
      kernel::assign(lanes, constants, system.constants);
    }
  };

  static SS_INLINE Mask differ(const Signs& a, const Signs& b) {
    Mask result = false;
    SS_UNROLL_SMALL
    for (int k = 0; k < P::branch_conditions; ++k) result = result || a[k] * b[k] < Real(0);
    return result;
  }

  /// Sets the differential states and the constants to the next point of the continuation. The algebraic
  /// states are set to the last good solution, from which the next solve starts.
  SS_INLINE void move_on(Mask lanes, Mask is_good, Vector& y, System<P>& system) {
    SS_FOR_OWN(i, P::states) {
      if (i >= P::differential) anchor_.y[i] = select(is_good, y[i], anchor_.y[i]);
      const Real next = i < P::differential ? continuation_.between(anchor_.y[i], goal_.y[i]) : anchor_.y[i];
      y[i] = select(lanes, next, y[i]);
    }
    SS_FOR_OWN(k, P::constants) {
      const Real next = continuation_.between(anchor_.constants[k], goal_.constants[k]);
      system.constants[k] = select(lanes, next, system.constants[k]);
    }
  }

  Point anchor_, goal_;  // The system before the jumps, and after them.
  Signs anchor_signs_;
  Continuation<Real> continuation_;
  Mask has_anchor_, is_under_way_;
};

}  // namespace stiffsweep::kernel
