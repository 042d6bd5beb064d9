// Keeps the states named by --nonnegative from going below zero (Shampine, Thompson, Kierzenka and Byrne
// 2005).
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Nonnegative {
  SS_TYPES_OF(P);

  /// Counts a negative value of the new state as an error of the step, and sets it to zero.
  static SS_INLINE void enforce(Attempt<P>& attempt) {
    for_each_state([&](auto i) {
      const Mask negative = attempt.y_new[i] < Real(0);
      if (P::plan().adaptive) attempt.error = max(-attempt.y_new[i] * attempt.weights[i], attempt.error);
      attempt.y_new[i] = select(negative, Real(0), attempt.y_new[i]);
    });
    if (P::has_nonnegative && P::plan().adaptive) attempt.error = team_norm(attempt.error);
  }

  static SS_INLINE void clamp(Vector& y) {
    for_each_state([&](auto i) { y[i] = max(Real(0), y[i]); });
  }

  /// Where a state is at zero, this keeps its carried slope from being negative.
  static SS_INLINE void hold_at_zero(const Vector& y, System<P>& system) {
    if (!P::carries_slope) return;
    Vector& slope = *system.slope;
    for_each_state([&](auto i) { slope[i] = select(y[i] <= Real(0), max(Real(0), slope[i]), slope[i]); });
  }

 private:
  template <class Visit>
  static SS_INLINE void for_each_state(const Visit& visit) {
    if (!P::has_nonnegative) return;
    SS_FOR_OWN(i, P::states) {
      if (P::is_nonnegative(i)) visit(i);
    }
  }
};

}  // namespace stiffsweep::kernel
