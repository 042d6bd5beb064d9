// Defines the operations on the vectors of a system, which work lane by lane. arrays.hpp explains vector
// spaces.
#pragma once

#ifdef SS_TEAM
#include "kernels/space/team.hpp"
#else
#include "kernels/space/alone.hpp"
#endif

namespace stiffsweep::kernel {

// Each thread of a team computes a value from its own components. These functions combine those values.

template <class Mask>
SS_INLINE Mask team_all(Mask value) {
  return team_size == 1 ? value : !team_any(!value);
}
template <class Real>
SS_INLINE Real team_sum(Real value) {
  return across_team(value, [](Real a, Real b) { return a + b; });
}
template <class Real>
SS_INLINE Real team_min(Real value) {
  return across_team(value, [](Real a, Real b) { return min(a, b); });
}
template <class Real>
SS_INLINE Real team_max(Real value) {
  return across_team(value, [](Real a, Real b) { return max(a, b); });
}
/// Returns the largest of the values, which must be magnitudes. The result is NaN if any of them is NaN.
template <class Real>
SS_INLINE Real team_norm(Real value) {
  return across_team(value, [](Real a, Real b) { return max_magnitude(a, b); });
}

template <class Real, auto size, class Value>
SS_INLINE void fill(Array<Real, size>& x, Value value) {
  SS_FOR_SHARE(i, size) x[i] = Real(value);
}

template <class Mask, class Real, auto size, class Value>
SS_INLINE void fill(Mask lanes, Array<Real, size>& x, Value value) {
  SS_FOR_SHARE(i, size) x[i] = select(lanes, Real(value), x[i]);
}

template <class Real, auto size>
SS_INLINE void assign(Array<Real, size>& to, const Array<Real, size>& from) {
  SS_FOR_SHARE(i, size) to[i] = from[i];
}

template <class Mask, class Real, auto size>
SS_INLINE void assign(Mask lanes, Array<Real, size>& to, const Array<Real, size>& from) {
  SS_FOR_SHARE(i, size) to[i] = select(lanes, from[i], to[i]);
}

/// Sets result = a x + y.
template <class Real, auto size>
SS_INLINE void axpy(Real a, const Array<Real, size>& x, const Array<Real, size>& y,
                    Array<Real, size>& result) {
  SS_FOR_SHARE(i, size) result[i] = fma(a, x[i], y[i]);
}

/// This marks a weight that differs from lane to lane. Such a weight is never tested for 0, since skipping
/// its term would make the result of one lane depend on the others.
template <class Real>
struct LaneWeight {
  Real value;

  SS_INLINE explicit operator Real() const { return value; }
};

template <Floating Scalar>
SS_INLINE bool is_known_zero(Scalar weight) {
  return weight == 0;
}
template <class Real>
SS_INLINE bool is_known_zero(const LaneWeight<Real>& /*weight*/) {
  return false;
}

/// Passing this as the start of a sum makes the sum begin with its first term.
struct NoStart {};

/// Calls visit(i, total) for each component i, in order. The total is start[i] plus the sum of
/// weight(j) * terms[j][i] over the first `used` terms, added from left to right. Terms whose weight is 0 are
/// left out, and so cost nothing once the loop is unrolled.
///
/// The other vector spaces may also visit a few spare components. So `visit` must do no more than compute
/// component i of some vectors.
template <class Start, class Real, auto size, auto count, class Weight, class Visit>
SS_INLINE void for_each_combination(const Start& start, const Array<Array<Real, size>, count>& terms,
                                    int used, const Weight& weight, const Visit& visit) {
  constexpr bool has_start = requires { start[0]; };
  Array<decltype(weight(0)), count> weights{};
  SS_UNROLL
  for (int j = 0; j < count; ++j) {
    if (j < used) weights[j] = weight(j);
  }
  SS_FOR_SHARE(i, size) {
    Real total = 0;
    if constexpr (has_start) total = start[i];
    bool empty = !has_start;
    SS_UNROLL
    for (int j = 0; j < count; ++j) {
      if (j >= used || is_known_zero(weights[j])) continue;
      total = empty ? Real(weights[j]) * terms[j][i] : fma(Real(weights[j]), terms[j][i], total);
      empty = false;
    }
    visit(i, total);
  }
}

/// Calls visit(i) for the components of x that this thread owns.
template <class T, auto size, class Visit>
SS_INLINE void for_each_own(const Array<T, size>& /*x*/, const Visit& visit) {
  SS_FOR_OWN(i, size) visit(i);
}

/// Returns the largest magnitude of term(i) over all components, or NaN if any of them is NaN.
template <class Size, class Term>
SS_INLINE auto largest_magnitude(Size size, const Term& term) {
  if constexpr (IsSpread<Size>) {
    decltype(term(first_index(size))) norm = 0;
    SS_FOR_OWN(i, size) norm = max_magnitude(norm, term(i));
    return team_norm(norm);
  } else {
    auto norm = abs(term(0));
    SS_FOR_OWN_FROM(i, 1, size) norm = max_magnitude(norm, term(i));
    return norm;
  }
}

template <class Real, auto size>
SS_INLINE Real max_norm(const Array<Real, size>& x) {
  return largest_magnitude(size, [&](auto i) { return x[i]; });
}

template <class Real, auto size>
SS_INLINE Real max_norm(const Array<Real, size>& x, const Array<Real, size>& weights) {
  return largest_magnitude(size, [&](auto i) { return x[i] * weights[i]; });
}

/// Returns a value that is read(lane) on the given lanes, and equals `others` on the rest.
template <class Real, class Mask, class Read>
SS_INLINE Real gather(Mask lanes, Real others, const Read& read) {
  for_each_lane(lanes, [&](int lane) { set_lane(others, lane, read(lane)); });
  return others;
}

}  // namespace stiffsweep::kernel
