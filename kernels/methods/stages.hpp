// Linear combinations of stages, and the interpolant that the tableaus define in terms of them.
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

enum class Dense { value, derivative };

template <class P, int count>
struct Stages {
  SS_TYPES_OF(P);

  Array<Vector, count> k;

  SS_INLINE Vector& operator[](int stage) { return k[stage]; }

  /// Component i of the sum of weight(j) k_j over the first `used` stages. Zeros cost nothing once unrolled.
  template <class Weight>
  SS_INLINE Real sum(int i, int used, const Weight& weight) const {
    Real total = 0;
    bool empty = true;
    SS_UNROLL
    for (int j = 0; j < count; ++j) {
      if (j >= used || weight(j) == 0) continue;
      total = empty ? Real(weight(j)) * k[j][i] : fma(Real(weight(j)), k[j][i], total);
      empty = false;
    }
    return total;
  }

  /// result = y + h * sum
  template <class Weight>
  SS_INLINE void advance(const Vector& y, Real h, int used, const Weight& weight, Vector& result) const {
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) result[i] = fma(h, sum(i, used, weight), y[i]);
  }

  /// Adds scale * sum of p_j(theta) k_j to `result`, where p_j are the tableau's polynomials or their
  /// derivatives.
  template <Dense part>
  SS_INLINE void add_dense(Real theta, Real scale, Vector& result) const {
    Array<Real, count> weights;
    SS_UNROLL
    for (int j = 0; j < count; ++j) {
      weights[j] = polynomial<part>(j, theta);
      if constexpr (P::dense_pieces == 2) {
        weights[j] = select(theta <= Real(P::dense_break), weights[j], polynomial<part>(count + j, theta));
      }
    }
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      Real total = weights[0] * k[0][i];
      SS_UNROLL
      for (int j = 1; j < count; ++j) total = fma(weights[j], k[j][i], total);
      result[i] = fma(scale, total, result[i]);
    }
  }

 private:
  template <Dense part>
  static SS_INLINE Real polynomial(int row, Real theta) {
    constexpr bool derivative = part == Dense::derivative;
    const auto coefficient = [&](int power) {
      return Real(P::dense(row, power) * Scalar(derivative ? power : 1));
    };
    Real value = coefficient(P::dense_degree);
    SS_UNROLL
    for (int power = P::dense_degree - 1; power >= (derivative ? 1 : 0); --power)
      value = fma(value, theta, coefficient(power));
    return value;
  }
};

/// The base of methods whose stages are slopes: y(t + theta h) = y + h * sum of p_j(theta) k_j.
template <class P, int count>
struct SlopeMethod {
  SS_TYPES_OF(P);
  /// Whether the method keeps more than the system's slope from one attempt to the next.
  static constexpr bool remembers = P::plan().lazy_jacobian;

  Stages<P, count> k;

  SS_INLINE void interpolate(const Context<P>& context, Mask /*lanes*/, Real theta, Vector& y) const {
    assign(y, context.attempt.y);
    k.template add_dense<Dense::value>(theta, context.attempt.h, y);
  }

  SS_INLINE void add_slope(const Context<P>& /*context*/, Real theta, Vector& slope) const {
    k.template add_dense<Dense::derivative>(theta, Real(1), slope);
  }

  SS_INLINE void accept(const Context<P>& context, Mask lanes) {
    if constexpr (P::carries_slope) assign(lanes, context.system.slope, k[count - P::dense_stages - 1]);
  }
};

}  // namespace stiffsweep::kernel
