// Defines how the kernels reach the components of a system that one thread holds alone.
//
// On a GPU, a *team* of threads may share each system. Each thread then *owns* some of the components of
// every vector, and all threads compute the same scalars. The kernels are written for that general case: they
// loop over the components that a thread owns, and then combine what the threads have found. team.hpp defines
// those loops and operations for a team. This file defines them for a thread that is alone, where most of
// them do nothing.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/space/arrays.hpp"

// These macros loop over the indices below `size` that this thread owns. SS_FOR_OWN_ROLLED is never unrolled,
// and is meant for code that seldom runs. SS_FOR_SHARE leaves out a team's check of the bounds, and so may
// visit a component of padding. Its body must therefore do no more than compute component i of some vectors
// of that size.
// clang-format off
#define SS_FOR_OWN_FROM(i, first, size) SS_UNROLL_SMALL for (int i = first; i < (size); ++i)
#define SS_FOR_OWN(i, size) SS_FOR_OWN_FROM(i, 0, size)
#define SS_FOR_SHARE(i, size) SS_FOR_OWN(i, size)
#define SS_FOR_OWN_ROLLED(i, size) SS_ROLLED for (int i = 0; i < (size); ++i)
// clang-format on

namespace stiffsweep::kernel {

/// This is a pointer to the components of an array. The array's `data` converts to it.
template <class T>
using Components = T*;

/// Combines the values that the threads of a team have found, and returns the result in every thread.
template <class T, class Combine>
SS_INLINE T across_team(T value, const Combine& /*combine*/) {
  return value;
}
/// Returns the lanes on which the value is true in any thread of the team.
template <class Mask>
SS_INLINE Mask team_any(Mask value) {
  return value;
}

/// Returns the given lanes in the leader, and no lanes in the other threads. The *leader* is the first thread
/// of a team. Only the leader writes results that belong to the whole system.
template <class Mask>
SS_INLINE Mask as_leader(Mask lanes) {
  return lanes;
}
/// Returns the leader's value in every thread of the team.
template <class T>
SS_INLINE T from_leader(T value) {
  return value;
}

/// Returns a view through which each thread can read any component of x. The view is valid until the next
/// call of whole() or of a function of the problem. To read two arrays at once, pass `place` 0 for one and 1
/// for the other.
template <int place = 0, class T, auto size>
SS_INLINE const Array<T, size>& whole(const Array<T, size>& x) {
  return x;
}

/// Sets one component. All threads of a team must name the same one.
template <class T, auto size>
SS_INLINE void set_component(Array<T, size>& x, int i, T value) {
  x[i] = value;
}

/// Concatenates the arrays, to form an input for a function of the problem.
template <class T, auto... sizes>
SS_INLINE auto joined(const Array<T, sizes>&... parts) {
  Array<T, (sizes + ...)> all;
  int first = 0;
  const auto append = [&](const T* part, int size) {
    SS_FOR_OWN(i, size) all[first + i] = part[i];
    first += size;
  };
  (append(parts.data, sizes), ...);
  return all;
}

}  // namespace stiffsweep::kernel
