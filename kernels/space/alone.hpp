// How the kernels reach the components of a system that one thread holds alone.
//
// On a GPU, a *team* of threads may share each system. Each thread then *owns* some of the components of
// every vector, and all of them compute the same scalars. The kernels are written for that general case. They
// loop over the components that a thread owns, and combine what the threads have found. team.hpp defines
// those words for a team. This file defines them for a thread that is alone, where most of them do nothing.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "kernels/space/arrays.hpp"

// These loop over the indices below `size` that this thread owns. SS_FOR_OWN_ROLLED is for code that seldom
// runs. SS_FOR_SHARE leaves out a team's check of the bounds, and so may visit a component of padding. Its
// body must do no more than compute component i of some vectors of that size.
// clang-format off
#define SS_FOR_OWN_FROM(i, first, size) SS_UNROLL_SMALL for (int i = first; i < (size); ++i)
#define SS_FOR_OWN(i, size) SS_FOR_OWN_FROM(i, 0, size)
#define SS_FOR_SHARE(i, size) SS_FOR_OWN(i, size)
#define SS_FOR_OWN_ROLLED(i, size) SS_ROLLED for (int i = 0; i < (size); ++i)
// clang-format on

namespace stiffsweep::kernel {

/// It points to the components of an array, whose `data` converts to it.
template <class T>
using Components = T*;

/// Combines the values that the threads of a team have found, and gives all of them the result.
template <class T, class Combine>
SS_INLINE T across_team(T value, const Combine& /*combine*/) {
  return value;
}
template <class Mask>
SS_INLINE Mask team_any(Mask value) {
  return value;
}

/// The first thread *leads* its team, and alone writes what belongs to the whole system. This returns the
/// given lanes in that thread, and none in the others.
template <class Mask>
SS_INLINE Mask as_leader(Mask lanes) {
  return lanes;
}
template <class T>
SS_INLINE T from_leader(T value) {
  return value;
}

/// Lets each thread read any component of x, until the next call of this or of a function of the problem. To
/// read two arrays at once, show them in the places 0 and 1.
template <int place = 0, class T, auto size>
SS_INLINE const Array<T, size>& whole(const Array<T, size>& x) {
  return x;
}

/// Sets one component, which is the same one in all threads of a team.
template <class T, auto size>
SS_INLINE void set_component(Array<T, size>& x, int i, T value) {
  x[i] = value;
}

/// The arrays one after another, as an input for a function of the problem.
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
