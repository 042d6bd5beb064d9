// Operations on the vectors of a system, lane by lane.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

template <class Real, int size>
SS_INLINE void assign(Array<Real, size>& to, const Array<Real, size>& from) {
  SS_UNROLL_SMALL
  for (int i = 0; i < size; ++i) to[i] = from[i];
}

template <class Mask, class Real, int size>
SS_INLINE void assign(Mask lanes, Array<Real, size>& to, const Array<Real, size>& from) {
  SS_UNROLL_SMALL
  for (int i = 0; i < size; ++i) to[i] = select(lanes, from[i], to[i]);
}

/// result = a x + y
template <class Real, int size>
SS_INLINE void axpy(Real a, const Array<Real, size>& x, const Array<Real, size>& y,
                    Array<Real, size>& result) {
  SS_UNROLL_SMALL
  for (int i = 0; i < size; ++i) result[i] = fma(a, x[i], y[i]);
}

/// Not finite if any component is not.
template <class Real, int size>
SS_INLINE Real max_norm(const Array<Real, size>& x) {
  Real norm = abs(x[0]);
  SS_UNROLL_SMALL
  for (int i = 1; i < size; ++i) norm = max_magnitude(norm, x[i]);
  return norm;
}

template <class Real, int size>
SS_INLINE Real max_norm(const Array<Real, size>& x, const Array<Real, size>& weights) {
  Real norm = abs(x[0] * weights[0]);
  SS_UNROLL_SMALL
  for (int i = 1; i < size; ++i) norm = max_magnitude(norm, x[i] * weights[i]);
  return norm;
}

/// The lanes of `others`, with read(lane) in the given ones.
template <class Real, class Mask, class Read>
SS_INLINE Real gather(Mask lanes, Real others, const Read& read) {
  for_each_lane(lanes, [&](int lane) { set_lane(others, lane, read(lane)); });
  return others;
}

}  // namespace stiffsweep::kernel
