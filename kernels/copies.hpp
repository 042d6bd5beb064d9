// The part of the linear algebra that the sensitivities add. kernels/problem.hpp shows the matrix.
#pragma once

#include "kernels/problem.hpp"
#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

template <class P, class Real>
SS_INLINE void read_copy(int copy, const Real* all, Real* part) {
  SS_UNROLL_SMALL
  for (int i = 0; i < P::order; ++i) part[i] = all[place_of<P>(copy, i)];
}

template <class P, class Real>
SS_INLINE void write_copy(int copy, const Real* part, Real* all) {
  SS_UNROLL_SMALL
  for (int i = 0; i < P::order; ++i) all[place_of<P>(copy, i)] = part[i];
}

/// The couplings are never stored, but applied from the point at which the Jacobian was formed.
template <class P>
struct Couplings {
  SS_TYPES_OF(P);

  Real t;
  Array<Real, P::states + P::order> point;  ///< the states there, and then the operand

  SS_INLINE void move_to(Mask lanes, Real time, const Vector& y) {
    t = select(lanes, time, t);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) point[i] = select(lanes, y[i], point[i]);
  }

  /// Adds their product with the first copy of x to its others.
  SS_INLINE void add(const Real* constants, Real* x) {
    read_copy<P>(0, x, point.data + P::states);
    P::add_coupled(t, point.data, constants, x);
  }

  /// By forward substitution over the copies. `solve_one(part)` does it for one, in place.
  template <class Solve>
  SS_INLINE void solve(const Real* constants, Real* x, const Solve& solve_one) {
    SS_UNROLL_SMALL
    for (int copy = 0; copy < P::copies; ++copy) {
      if (!P::plan().algebraic) {
        solve_one(x + copy * P::order);
      } else {
        Array<Real, P::order> part;
        read_copy<P>(copy, x, part.data);
        solve_one(part.data);
        write_copy<P>(copy, part.data, x);
      }
      if (copy == 0) add(constants, x);
    }
  }
};

}  // namespace stiffsweep::kernel
