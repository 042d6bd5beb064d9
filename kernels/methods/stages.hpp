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

  /// The first weight that is not zero, if there is one.
  template <class Weight>
  static SS_INLINE Scalar leading(int used, const Weight& weight) {
    Scalar first = 1;
    SS_UNROLL
    for (int j = count - 1; j >= 0; --j) first = j < used && weight(j) != 0 ? weight(j) : first;
    return first;
  }

  /// The sum over its leading weight. That spares a product in each component of a sum that is to be scaled.
  template <class Weight>
  SS_INLINE Real relative_sum(int i, int used, const Weight& weight) const {
    const Scalar first = leading(used, weight);
    return sum(i, used, [&](int j) { return weight(j) / first; });
  }

  /// result = y + h * sum
  template <class Weight>
  SS_INLINE void advance(const Vector& y, Real h, int used, const Weight& weight, Vector& result) const {
    const Real scale = h * Real(leading(used, weight));
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) result[i] = fma(scale, relative_sum(i, used, weight), y[i]);
  }

  /// Adds scale * sum of p_j(theta) k_j to `result`, where p_j are the tableau's polynomials or their
  /// derivatives. If theta is a Scalar that the compiler knows, the polynomials cost nothing.
  template <Dense part, class Theta>
  SS_INLINE void add_dense(Theta theta, Real scale, Vector& result) const {
    Array<Theta, count> weights;
    SS_UNROLL
    for (int j = 0; j < count; ++j) {
      weights[j] = polynomial<part>(j, theta);
      if constexpr (P::dense_pieces == 2) {
        weights[j] = select(theta <= Theta(P::dense_break), weights[j], polynomial<part>(count + j, theta));
      }
    }
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states; ++i) {
      Real total = Real(weights[0]) * k[0][i];
      SS_UNROLL
      for (int j = 1; j < count; ++j) total = fma(Real(weights[j]), k[j][i], total);
      result[i] = fma(scale, total, result[i]);
    }
  }

 private:
  template <Dense part, class Theta>
  static SS_INLINE Theta polynomial(int row, Theta theta) {
    constexpr bool derivative = part == Dense::derivative;
    Theta value = 0;
    bool empty = true;
    SS_UNROLL
    for (int power = P::dense_degree; power >= (derivative ? 1 : 0); --power) {
      const Scalar coefficient = P::dense(row, power) * Scalar(derivative ? power : 1);
      value = empty ? Theta(coefficient) : fma(value, theta, Theta(coefficient));
      empty = empty && coefficient == 0;
    }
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

  template <class Theta>
  SS_INLINE void interpolate(const Context<P>& context, Mask /*lanes*/, Theta theta, Vector& y) const {
    assign(y, context.attempt.y);
    k.template add_dense<Dense::value>(theta, context.attempt.h, y);
  }

  template <class Theta>
  SS_INLINE void add_slope(const Context<P>& /*context*/, Theta theta, Vector& slope) const {
    k.template add_dense<Dense::derivative>(theta, Real(1), slope);
  }

  SS_INLINE void accept(const Context<P>& context, Mask lanes) {
    if constexpr (P::carries_slope) assign(lanes, context.system.slope, k[count - P::dense_stages - 1]);
  }
};

}  // namespace stiffsweep::kernel
