// Extends the linear solves to the sensitivities.
//
// A system with sensitivities has several *copies* of its states. Copy 0 holds the states themselves, and
// each further copy holds their derivatives with respect to one parameter. The iteration matrix of all copies
// is block triangular:
//
//     [  W         ]
//     [ -C1  W     ]
//     [ -C2     W  ]
//
// The blocks C are the *couplings*: the derivatives of the sensitivities' rates with respect to the states.
// So only W is factored. A solve finds copy 0 first, adds the couplings times that solution to the other
// right-hand sides, and then solves with W for each of them.
#pragma once

#include "kernels/problem.hpp"
#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// Extracts one copy from the vector of all copies. In a team, `all` must come from whole(), so that each
/// thread can read any component.
template <class P, class All, class Part>
SS_INLINE void read_copy(int copy, const All& all, Part&& part) {
  SS_FOR_OWN(i, P::order) part[i] = all[place_of<P>(copy, i)];
}

/// Stores one copy into the vector of all copies. In a team, `part` must come from whole().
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

/// The couplings are never stored as matrices. This keeps the point at which the Jacobian was formed, and
/// evaluates their product with a vector there.
template <class P>
struct Couplings {
  SS_TYPES_OF(P);
  using Part = Array<Real, P::order>;

  Real t;
  /// The states at that point. A thread without a team keeps the operand of the product right after them,
  /// which saves joining the two arrays for each call.
  Choose<team_size == 1, Array<Real, P::states + P::order>, Vector> point;

  SS_INLINE void move_to(Mask lanes, Real time, const Vector& y) {
    t = select(lanes, time, t);
    SS_FOR_OWN(i, P::states) point[i] = select(lanes, y[i], point[i]);
  }

  /// Multiplies the first copy of x by the couplings, and adds the products to the other copies of x.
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

  /// Solves for all copies by forward substitution. `solve_one(part)` must solve with W for one copy, in
  /// place.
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
