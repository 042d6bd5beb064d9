// Computes the commonest elementary functions on packs of doubles, for AVX2 and AVX-512.
//
// A call into the vector math library makes its caller save every vector register, shares no work between the
// sine and cosine of one angle, and gathers from large tables. The functions here are inlined, and keep their
// tables in a register or two. Each of them splits its argument into the nearest point of a table and a small
// remainder, for which a short Taylor series is enough.
//
// The results are within 3 ulp, except that a whole power x^n may be off by n ulp. Each lane's result depends
// on that lane alone. Each function states the range of arguments that it accepts, and
// kernels/lanes/pack_math.hpp passes any other argument to the library.
#pragma once

#include "kernels/lanes/pack.hpp"

namespace stiffsweep::kernel::elementary {

/// The last bit of this number has the value 1. So adding it to x rounds x to an integer, which the low bits
/// of the sum then hold.
constexpr double rounder = 0x1.8p52;

// A table has as many points as one instruction can look up. `octave` holds 2^(k / points), and `octave_rest`
// holds the relative error by which rounding has changed those entries. `sines` and `cosines` hold the sine
// and cosine of 2 pi k / points. Fewer points leave larger remainders, whose series need more terms.
#ifdef SS_AVX512
constexpr int points = 16, exp_terms = 7, sine_terms = 5, cosine_terms = 5;
constexpr double octave[] = {
    0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
    0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
    0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
    0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};
constexpr double octave_rest[] = {0,
                                  0x1.79aap-54,
                                  -0x1.01b1p-55,
                                  0x1.68f0p-54,
                                  0x1.34d7p-55,
                                  0x1.59f5p-55,
                                  0x1.690dp-56,
                                  0x1.063ep-54,
                                  -0x1.3b3fp-54,
                                  -0x1.b32ep-56,
                                  0x1.db73p-55,
                                  0x1.1b00p-56,
                                  0x1.c1a7p-55,
                                  0x1.36ebp-56,
                                  0x1.4a38p-56,
                                  -0x1.ff71p-55};
constexpr double s1 = 0x1.87de2a6aea963p-2, s2 = 0x1.6a09e667f3bcdp-1, s3 = 0x1.d906bcf328d46p-1;
constexpr double sines[] = {0, s1, s2, s3, 1, s3, s2, s1, 0, -s1, -s2, -s3, -1, -s3, -s2, -s1},
                 cosines[] = {1, s3, s2, s1, 0, -s1, -s2, -s3, -1, -s3, -s2, -s1, 0, s1, s2, s3};
#else
constexpr int points = 4, exp_terms = 9, sine_terms = 7, cosine_terms = 8;
constexpr double octave[] = {0x1.0000000000000p+0, 0x1.306fe0a31b715p+0, 0x1.6a09e667f3bcdp+0,
                             0x1.ae89f995ad3adp+0};
constexpr double octave_rest[] = {0, 0x1.34d7p-55, -0x1.3b3fp-54, 0x1.c1a7p-55};
constexpr double sines[] = {0, 1, 0, -1}, cosines[] = {1, 0, -1, 0};
#endif

/// Returns, for each lane, the entry of the table whose index is in the last bits of `rounded`.
template <class Real>
SS_INLINE Real look_up(const double* table, Real rounded) {
  const auto of_register = [&](int r) { return Real::Reg::look_up(table, rounded.reg[r]); };
  constexpr int registers = Lanes<Real>::width / Real::Reg::width;
  SS_EACH_REGISTER(Real, of_register(r));
}

constexpr double inverse_factorial(int n) {
  double factorial = 1;
  for (int k = 2; k <= n; ++k) factorial *= k;
  return 1 / factorial;
}

/// Returns the sum of x^k / (first + stride k)! for k below `terms`. Taking the terms in pairs halves the
/// chain of operations that must wait for each other.
template <int first, int stride, int terms, class Real>
SS_INLINE Real taylor_sum(Real x) {
  constexpr double even = inverse_factorial(first), odd = inverse_factorial(first + stride);
  if constexpr (terms == 1) {
    return even;
  } else if constexpr (terms == 2) {
    return fma(x, Real(odd), Real(even));
  } else {
    return fma(x * x, taylor_sum<first + 2 * stride, stride, terms - 2>(x), fma(x, Real(odd), Real(even)));
  }
}

/// For arguments up to this magnitude, exp(x) is a normal number. Without AVX-512, exp() can produce no
/// others.
constexpr double largest_exponent = 708;

/// Splits exp(x) into 2^n exp(remainder), where n is the multiple of 1 / points that is nearest to x / ln 2.
template <class Real>
struct Exponential {
  Real n, rounded;  ///< The last bits of `rounded` hold the integer n * points.
  Real remainder;

  SS_INLINE explicit Exponential(Real x) {
    constexpr double log2_e = 0x1.71547652b82fep0, ln2 = 0x1.62e42fefa39efp-1,
                     ln2_rest = 0x1.abc9e3b39803fp-56;
    constexpr double to_point = rounder / points;
    rounded = fma(x, Real(log2_e), Real(to_point));
    n = rounded - Real(to_point);
    remainder = fma(n, Real(-ln2_rest), fma(n, Real(-ln2), x));
  }

  SS_INLINE Real value() const {
    const Real point = look_up(octave, rounded);
    return in_octave(fma(point, remainder * taylor_sum<1, 1, exp_terms>(remainder), point));
  }

  /// Returns exp(x) - 1. The subtraction exposes the rounding error of the table, so `octave_rest` corrects
  /// it.
  SS_INLINE Real less_one() const {
    const Real power = in_octave(look_up(octave, rounded)), curve = taylor_sum<2, 1, exp_terms>(remainder);
    const Real excess = remainder + fma(remainder * remainder, curve, look_up(octave_rest, rounded));
    return fma(power, excess, power - Real(1));
  }

 private:
  /// Returns x 2^floor(n).
  SS_INLINE Real in_octave(Real x) const {
    using Reg = Register<double>;
    constexpr int registers = Lanes<Real>::width / Reg::width;
#ifdef SS_AVX512
    const auto of_register = [&](int k) { return Reg::scale(x.reg[k], n.reg[k]); };
#else
    const auto of_register = [&](int k) {
      return Reg::Vector(Reg::Unsigned(x.reg[k]) + (Reg::Unsigned(rounded.reg[k]) >> 2 << 52));
    };
#endif
    SS_EACH_REGISTER(Real, of_register(r));
  }
};

/// Returns exp(x). With AVX-512 any x is allowed. Otherwise |x| must be below `largest_exponent`.
template <class Real>
SS_INLINE Real exp(Real x) {
#ifdef SS_AVX512
  constexpr double beyond_range = 750;
  x = min(Real(beyond_range), max(Real(-beyond_range), x));  // In this order, min and max keep a NaN.
#endif
  return Exponential<Real>(x).value();
}

/// Returns tanh(x), for any x.
template <class Real>
SS_INLINE Real tanh(Real x) {
  constexpr double flat_from = 20;
  const Real size = min(Real(flat_from), abs(x)), rise = Exponential<Real>(size + size).less_one();
  const Real value = rise / (rise + Real(2));
  return select(x < Real(0), -value, value);
}

/// For cosh() and sinh(), |x| must be below `largest_exponent`.
template <class Real>
SS_INLINE Real cosh(Real x) {
  const Real rising = elementary::exp(abs(x));
  return fma(Real(0.5), rising, Real(0.5) / rising);
}
template <class Real>
SS_INLINE Real sinh(Real x) {
  const Real rise = Exponential<Real>(abs(x)).less_one(),
             value = Real(0.5) * (rise + rise / (rise + Real(1)));
  return select(x < Real(0), -value, value);
}

/// Computes x^y as a product of repeated squares, where y is a whole number from 0 to 15. Most exponents in a
/// model are of that kind, such as a Hill coefficient.
template <class Real>
struct WholePower {
  static constexpr int bits = 4;
  Real value;  ///< The power, which is valid only on the lanes of `applies`.
  typename Lanes<Real>::Mask applies;

  SS_INLINE WholePower(Real x, Real y) {
    const Real rounded = min(abs(y), Real((1 << bits) - 1)) + Real(rounder);
    applies = rounded - Real(rounder) == y;
    value = select(has_bit<0>(rounded), x, Real(1));
    const Real second = x * x, fourth = second * second;
    value = select(has_bit<1>(rounded), value * second, value);
    value = select(has_bit<2>(rounded), value * fourth, value);
    value = select(has_bit<3>(rounded), value * (fourth * fourth), value);
  }

 private:
  template <int bit>
  static SS_INLINE auto has_bit(Real rounded) {
    using Index = typename Lanes<Real>::Index;
    constexpr int registers = Lanes<Real>::width / Real::Reg::width;
    Index shifted;  // The bit becomes the sign.
    SS_FOR_EACH_REGISTER(
        shifted.reg[r] = typename Index::Vector(typename Real::Reg::Unsigned(rounded.reg[r]) << (63 - bit)));
    return shifted < Index(0);
  }
};

/// Angle subtracts a multiple of the table's spacing, which it holds as a sum of three doubles. For angles up
/// to this size, that leaves the remainder with all its digits.
constexpr double largest_angle = 1e6;

/// Splits an angle x into a + r, where a is the nearest point of the table, and applies the addition
/// theorems. If both the sine and the cosine of one angle are wanted, the compiler shares all the work of the
/// constructor.
template <class Real>
struct Angle {
  Real sin_a, cos_a, sin_r, cos_r_less_one;

  SS_INLINE explicit Angle(Real x) {
    constexpr double share = 4.0 / points, two_over_pi = 0x1.45f306dc9c883p-1,
                     half_pi[] = {0x1.921fb54442d18p0, 0x1.1a62633145c07p-54, -0x1.f1976b7ed8fbcp-110};
    const Real rounded = fma(x, Real(two_over_pi / share), Real(rounder)), n = rounded - Real(rounder);
    const Real r = fma(n, Real(-share * half_pi[2]),
                       fma(n, Real(-share * half_pi[1]), fma(n, Real(-share * half_pi[0]), x)));
    const Real minus_square = -r * r;
    sin_a = look_up(sines, rounded);
    cos_a = look_up(cosines, rounded);
    sin_r = fma(r * minus_square, taylor_sum<3, 2, sine_terms>(minus_square), r);
    cos_r_less_one = minus_square * taylor_sum<2, 2, cosine_terms>(minus_square);
  }

  SS_INLINE Real sin() const { return sin_a + fma(cos_a, sin_r, sin_a * cos_r_less_one); }
  SS_INLINE Real cos() const { return cos_a + fma(-sin_a, sin_r, cos_a * cos_r_less_one); }
};

}  // namespace stiffsweep::kernel::elementary
