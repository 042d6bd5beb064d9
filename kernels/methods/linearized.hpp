// The linearized trapezoidal rule, with J at (t + h, y):
//
//     (I - hJ/2) (y_new - y) = h (f(t, y) + f(t + h, y)) / 2
#pragma once

#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Linearized : SlopeMethod<P, 1> {
  SS_TYPES_OF(P);
  using Schedule = LinearStages;

  template <Phase phase>
  SS_INLINE void run(const Context<P>& context, int /*stage*/) {
    auto& [system, attempt, settings] = context;
    Vector& k = this->k[0];
    if constexpr (phase == Phase::begin) {
      system.jacobian(attempt.active, attempt.t + attempt.h, attempt.y, settings, attempt.jacobian);
      attempt.request_matrix(Real(2) / attempt.h);
      attempt.engaged = attempt.active;
    }
    if constexpr (phase == Phase::residual) {
      system.rhs(attempt.active, attempt.t, attempt.y, k);
      system.rhs(attempt.active, attempt.t + attempt.h, attempt.y, attempt.x);
      axpy(Real(1), k, attempt.x, attempt.x);
    }
    if constexpr (phase == Phase::estimate) {
      axpy(Real(1), attempt.x, attempt.y, attempt.y_new);
      SS_UNROLL_SMALL
      for (int i = 0; i < P::states; ++i) k[i] = attempt.x[i] * attempt.shift * Real(0.5);
      attempt.failed = attempt.singular;
    }
  }
};

}  // namespace stiffsweep::kernel
