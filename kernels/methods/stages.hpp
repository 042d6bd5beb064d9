// Computes linear combinations of a method's stages, and the interpolant that a tableau defines in terms of
// them.
#pragma once

#include "kernels/attempt.hpp"

namespace stiffsweep::kernel {

/// Says who will read an interpolated state. The root functions often need only a few of its components.
enum class Reader { anyone, root_functions };

/// Calls visit(i) for each component that the reader needs, and perhaps for others.
template <class P, class Visit>
SS_INLINE void for_each_needed(Reader reader, const Visit& visit) {
  if constexpr (!on_gpu) {
    if (P::root_inputs > 0 && reader == Reader::root_functions) {
      SS_UNROLL_SMALL
      for (int k = 0; k < P::root_inputs; ++k) visit(P::root_input(k));
      return;
    }
  }
  SS_FOR_OWN(i, P::states) visit(i);
}

template <class P, auto count>
struct Stages {
  SS_TYPES_OF(P);

  Array<Vector, count> k;

  SS_INLINE Vector& operator[](int stage) { return k[stage]; }

  SS_INLINE void clear() {
    SS_UNROLL
    for (int j = 0; j < count; ++j) fill(k[j], 0);
  }

  /// Calls visit(i, sum) with each component of the sum of weight(j) k_j over the first `used` stages.
  template <class Weight, class Visit>
  SS_INLINE void sums(int used, const Weight& weight, const Visit& visit) const {
    for_each_combination(NoStart{}, k, used, weight, visit);
  }

  /// Sets `result` to the sum of weight(j) k_j over the first `used` stages.
  template <class Weight>
  SS_INLINE void sum(int used, const Weight& weight, Vector& result) const {
    sums(used, weight, [&](auto i, Real sum) { result[i] = sum; });
  }

  /// Calls visit(i, scale, sum), where scale * sum is component i of h times the sum of weight(j) k_j. The
  /// first nonzero weight is moved into the scale, which saves a multiplication in each component.
  template <class Weight, class Visit>
  SS_INLINE void scaled_sums(Real h, int used, const Weight& weight, const Visit& visit) const {
    Scalar first = 1;
    SS_UNROLL
    for (int j = count - 1; j >= 0; --j) first = j < used && weight(j) != 0 ? weight(j) : first;
    const Real scale = h * Real(first);
    sums(
        used, [&](int j) { return weight(j) / first; }, [&](auto i, Real sum) { visit(i, scale, sum); });
  }

  /// Sets `result` to y plus h times the sum of weight(j) k_j.
  template <class Weight>
  SS_INLINE void advance(const Vector& y, Real h, int used, const Weight& weight, Vector& result) const {
    scaled_sums(h, used, weight, [&](auto i, Real scale, Real sum) { result[i] = fma(scale, sum, y[i]); });
  }

  /// Returns component i of the sum of weight(j) k_j over all stages. This suits a method that combines its
  /// few stages in several ways at once.
  template <class Place, class Weight>
  SS_INLINE Real component(Place i, const Weight& weight) const {
    Real total = Real(weight(0)) * k[0][i];
    SS_UNROLL_ALWAYS
    for (int j = 1; j < count; ++j) total = weight(j) == 0 ? total : fma(Real(weight(j)), k[j][i], total);
    return total;
  }

  /// Evaluates the interpolant at the share theta of the step. It sets `result` to y plus `scale` times the
  /// sum of p_j(theta) k_j, where p_j are the tableau's polynomials. If theta is a Scalar that the compiler
  /// knows, the polynomials cost nothing.
  template <class Theta>
  SS_SHARED void dense_value(const Vector& y, Theta theta, Real scale, Vector& result,
                             Reader reader = Reader::anyone) const {
    const auto weight = [&](int j) { return dense_weight<Dense::value>(j, theta); };
    if (on_gpu || P::root_inputs == 0 || reader == Reader::anyone)
      return sums(count, weight, [&](auto i, Real sum) { result[i] = fma(scale, sum, y[i]); });
    // Only the components that the root functions read are computed here. They must be rounded exactly as in
    // sums(), since a restart begins at the very point at which a root was found.
    SS_UNROLL
    for (int j = 0; j < count; ++j) {
      const Real factor(weight(j));
      for_each_needed<P>(
          reader, [&](auto i) { result[i] = j == 0 ? factor * k[j][i] : fma(factor, k[j][i], result[i]); });
    }
    for_each_needed<P>(reader, [&](auto i) { result[i] = fma(scale, result[i], y[i]); });
  }

  /// Sets `result` to `scale` times the sum of p_j'(theta) k_j.
  SS_SHARED void dense_slope(Scalar theta, Real scale, Vector& result) const {
    const auto weight = [&](int j) { return dense_weight<Dense::derivative>(j, theta); };
    sums(count, weight, [&](auto i, Real sum) { result[i] = scale * sum; });
  }

 private:
  enum class Dense { value, derivative };

  template <Dense part, class Theta>
  static SS_INLINE auto dense_weight(int j, Theta theta) {
    if constexpr (sizeof(Theta) < sizeof(Real)) {
      return polynomial<part>(P::dense_break() == 1 || theta <= P::dense_break() ? j : count + j, theta);
    } else {
      const Real early = polynomial<part>(j, theta);
      if (P::dense_break() == 1) return LaneWeight<Real>{early};
      return LaneWeight<Real>{
          select(theta <= Real(P::dense_break()), early, polynomial<part>(count + j, theta))};
    }
  }

  template <Dense part, class Theta>
  static SS_INLINE Theta polynomial(int row, Theta theta) {
    constexpr bool derivative = part == Dense::derivative;
    const auto coefficient = [row](int power) {
      return P::dense(row, power) * Scalar(derivative ? power : 1);
    };
    Theta value = coefficient(P::dense_degree);
    // A compiler that knows the coefficients leaves out the leading zeros. At run time, testing for them
    // would cost more than it saves.
    bool empty = !KnownAtRunTime<decltype(count)> && coefficient(P::dense_degree) == 0;
    SS_UNROLL
    for (int power = P::dense_degree - 1; power >= (derivative ? 1 : 0); --power) {
      value = empty ? Theta(coefficient(power)) : fma(value, theta, Theta(coefficient(power)));
      empty = empty && coefficient(power) == 0;
    }
    return value;
  }
};

/// This is the base of the methods whose stages are slopes, so that
/// y(t + theta h) = y + h * sum of p_j(theta) k_j.
template <class P, auto count>
struct SlopeMethod {
  SS_TYPES_OF(P);
  /// Whether the method keeps more than the system's slope from one attempt to the next.
  static constexpr auto remembers = P::plan().lazy_jacobian;

  Stages<P, count> k;

  template <class Theta>
  SS_INLINE void interpolate(const Context<P>& context, Mask /*lanes*/, Theta theta, Vector& y,
                             Reader reader) const {
    k.dense_value(context.attempt.y, theta, context.attempt.h, y, reader);
  }

  SS_INLINE void interpolate_slope(const Context<P>& /*context*/, Scalar theta, Vector& slope) const {
    k.dense_slope(theta, Real(1), slope);
  }

  SS_INLINE void accept(const Context<P>& context, Mask lanes) {
    if (P::carries_slope) assign(lanes, *context.system.slope, k[count - P::dense_stages - 1]);
  }
};

}  // namespace stiffsweep::kernel
