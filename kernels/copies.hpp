// The part of the linear algebra that the sensitivities add. kernels/problem.hpp shows the matrix.
#pragma once

#include "kernels/problem.hpp"
#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// Copies the states, or one of their sensitivities, from the vector of them all. `all` must be whole.
template <class P, class All, class Part>
SS_INLINE void read_copy(int copy, const All& all, Part&& part) {
  SS_FOR_OWN(i, P::order) part[i] = all[place_of<P>(copy, i)];
}

/// The other way round. Here `part` must be whole.
template <class P, class Part, class All>
SS_INLINE void write_copy(int copy, const Part& part, All& all) {
  if constexpr (team_size == 1) {
    SS_FOR_OWN(i, P::order) all[place_of<P>(copy, i)] = part[i];
  } else {
    // Each thread looks for its own components in the differential and in the algebraic part of that copy.
    SS_FOR_OWN(j, P::states) {
      const bool is_algebraic = j >= P::differential;
      const int first = is_algebraic ? P::differential_order : 0, i = first + j - place_of<P>(copy, first);
      if (i >= first && i < (is_algebraic ? int{P::order} : int{P::differential_order})) all[j] = part[i];
    }
  }
}

/// The couplings are never stored, but applied from the point at which the Jacobian was formed.
template <class P>
struct Couplings {
  SS_TYPES_OF(P);
  using Part = Array<Real, P::order>;

  Real t;
  /// It holds the states there. A thread that is alone keeps the operand after them, which spares a copy.
  Choose<team_size == 1, Array<Real, P::states + P::order>, Vector> point;

  SS_INLINE void move_to(Mask lanes, Real time, const Vector& y) {
    t = select(lanes, time, t);
    SS_FOR_OWN(i, P::states) point[i] = select(lanes, y[i], point[i]);
  }

  /// Adds their product with the first copy of x to its others.
  SS_INLINE void add(Components<const Real> constants, Vector& x) {
    if constexpr (team_size == 1) {
      read_copy<P>(0, x, point.data + P::states);
      P::add_coupled(t, point.data, constants, x.data);
    } else {
      Part operand;
      read_copy<P>(0, whole(x), operand);
      P::add_coupled(t, joined(point, operand).data, constants, x.data);
    }
  }

  /// By forward substitution over the copies. `solve_one(part)` does it for one, in place.
  template <class Solve>
  SS_INLINE void solve(Components<const Real> constants, Vector& x, const Solve& solve_one) {
    SS_UNROLL_ALONE
    for (int copy = 0; copy < P::copies; ++copy) {
      if (team_size > 1 || P::plan().algebraic) {
        Part part;
        read_copy<P>(copy, whole(x), part);
        solve_one(part.data);
        write_copy<P>(copy, whole(part), x);
      } else if constexpr (team_size == 1) {
        solve_one(x.data + copy * P::order);
      }
      if (copy == 0) add(constants, x);
    }
  }
};

}  // namespace stiffsweep::kernel
