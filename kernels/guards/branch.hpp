// Keeps the algebraic states on their branch, where their equations have several solutions.
//
// Along a branch the determinant of dg/dz keeps its sign, and so does each denominator. A step that changes
// one of those signs is rejected. A jump is crossed by continuation: the differential states and the
// constants move from their old values to their new ones in as many strides as it takes to keep all those
// signs.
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
  /// shortest step does that, two branches meet there, and either could be meant.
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

  /// These lanes have no restart under way, so their next solution is compared with none.
  SS_INLINE void release(Mask lanes) {
    has_anchor_ = has_anchor_ && !lanes;
    is_under_way_ = is_under_way_ && !lanes;
  }

  SS_INLINE Mask is_under_way() const { return is_under_way_; }

  /// Notes the system as the jumps of a restart have left it, before its constraints are solved.
  SS_INLINE void set_out(Mask lanes, const Vector& y, const System<P>& system) {
    lanes = lanes && !is_under_way_;
    if (!any(lanes)) return;
    goal_.assign(lanes, y, system);
    continuation_.start(lanes);
  }

  /// Judges the solution of the constraints at the time t, or their failure. A system that is then still
  /// under way stands at the next point where they are to be solved. Returns the lanes that have reached the
  /// goal on another branch.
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

  /// The next solve starts from the algebraic states of the last good one.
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

  Point anchor_, goal_;  // The system stood at the first before the jumps, and at the second after them.
  Signs anchor_signs_;
  Continuation<Real> continuation_;
  Mask has_anchor_, is_under_way_;
};

}  // namespace stiffsweep::kernel
