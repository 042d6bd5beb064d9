// The part of the linear algebra that the sensitivities add. kernels/problem.hpp shows the matrix.
#pragma once

#include "kernels/problem.hpp"
#include "kernels/vectors.hpp"

namespace stiffsweep::kernel {

template <class P>
struct Couplings {
  Array<typename P::Real, P::couplings> entries;
};

template <class P, class Real>
SS_INLINE void read_copy(int copy, const Real* all, Real* part) {
  SS_UNROLL_SMALL
  for (int i = 0; i < order_of<P>; ++i) part[i] = all[place_of<P>(copy, i)];
}

template <class P, class Real>
SS_INLINE void write_copy(int copy, const Real* part, Real* all) {
  SS_UNROLL_SMALL
  for (int i = 0; i < order_of<P>; ++i) all[place_of<P>(copy, i)] = part[i];
}

/// By forward substitution over the copies. `solve(part)` does it for one, in place.
template <class P, class Real, class Solve>
SS_INLINE void solve_copies(const Couplings<P>& couplings, Real* x, const Solve& solve) {
  SS_UNROLL_SMALL
  for (int copy = 0; copy < P::copies; ++copy) {
    if constexpr (P::differential == P::states) {
      solve(x + copy * order_of<P>);
    } else {
      Array<Real, order_of<P>> part;
      read_copy<P>(copy, x, part.data);
      solve(part.data);
      write_copy<P>(copy, part.data, x);
    }
    if (copy == 0) P::add_coupled(couplings.entries.data, x);
  }
}

}  // namespace stiffsweep::kernel
