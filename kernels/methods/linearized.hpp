// Implements the linearized trapezoidal rule, with J evaluated at (t + h, y):
//
//     (I - hJ/2) (y_new - y) = h (f(t, y) + f(t + h, y)) / 2
#pragma once

#include "kernels/methods/stages.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Linearized : SlopeMethod<P, 1> {
  SS_TYPES_OF(P);

  template <class Engine>
  SS_INLINE void take_step(Engine& engine) {
    System<P>& system = engine.context.system;
    Attempt<P>& attempt = engine.context.attempt;
    Vector change;  // After the solve, this is y_new - y.
    engine.compute([&] {
      const Real t_new = attempt.t + attempt.h;
      system.jacobian(attempt.active, t_new, attempt.y, engine.context.settings, attempt.jacobian);
      attempt.request_matrix(Real(2) / attempt.h);
      attempt.engaged = attempt.active;
      Vector first_slope;
      system.rhs(attempt.active, attempt.t, attempt.y, first_slope);
      system.rhs(attempt.active, t_new, attempt.y, change);
      axpy(Real(1), first_slope, change, change);
    });
    engine.factor();
    engine.solve(change);
    engine.compute([&] {
      axpy(Real(1), change, attempt.y, attempt.y_new);
      SS_FOR_OWN(i, P::states) this->k[0][i] = change[i] * attempt.shift * Real(0.5);
      attempt.failed = attempt.singular;
    });
  }
};

}  // namespace stiffsweep::kernel
