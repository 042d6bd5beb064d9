// exp, sin and cos of packs of doubles, inline.
//
// A call into the vector math library makes its caller save every vector register, and shares nothing between
// the sine and cosine of one angle. These are within 2 ulp, and each lane's result depends on that lane
// alone.
#pragma once

#include "kernels/lanes/pack.hpp"

namespace stiffsweep::kernel::elementary {

/// The last digit of this number counts 1. So adding it rounds to an integer, which the low bits of the sum
/// then hold.
constexpr double rounder = 0x1.8p52;

constexpr double inverse_factorial(int n) {
  double factorial = 1;
  for (int k = 2; k <= n; ++k) factorial *= k;
  return 1 / factorial;
}

/// The sum of x^k / (first + stride k)! for k below `terms`. Taking them in pairs halves the chain of
/// dependence.
template <int first, int stride, int terms, class Real>
SS_INLINE Real taylor_sum(Real x) {
  if constexpr (terms == 1) {
    return inverse_factorial(first);
  } else if constexpr (terms == 2) {
    return fma(x, Real(inverse_factorial(first + stride)), Real(inverse_factorial(first)));
  } else {
    return fma(x * x, taylor_sum<first + 2 * stride, stride, terms - 2>(x), taylor_sum<first, stride, 2>(x));
  }
}

#ifdef SS_AVX512
/// Powers of two are known exactly at this many points of an octave: 2^(k/16).
constexpr int points_of_octave = 16, exp_terms = 7;
constexpr double octave[] = {
    0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
    0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
    0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
    0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0};

/// 2^n (1 + x), where `rounded` holds the digits of 16 n.
template <int registers, class Real = Pack<double, registers>>
SS_INLINE Real times_power_of_two(Pack<double, registers> x, Real n, Real rounded) {
  using Reg = Register<double>;
  const auto of_register = [&](int r) {
    const auto point = Reg::look_up(octave, rounded.reg[r]);
    return Reg::scale(Reg::fma(point, x.reg[r], point), n.reg[r]);
  };
  SS_EACH_REGISTER(Real, of_register(r));
}
#else
constexpr int points_of_octave = 4, exp_terms = 9;
constexpr double octave[] = {0x1.0000000000000p+0, 0x1.306fe0a31b715p+0, 0x1.6a09e667f3bcdp+0,
                             0x1.ae89f995ad3adp+0};

/// Up to here, exp() stays among the normal numbers, which is all that it can reach without AVX-512.
constexpr double largest_exponent = 708;

/// The same from the digits of 4 n.
template <int registers, class Real = Pack<double, registers>>
SS_INLINE Real times_power_of_two(Pack<double, registers> x, Real /*n*/, Real rounded) {
  using Reg = Register<double>;
  using Bits = Reg::Unsigned;
  const auto of_register = [&](int r) {
    const Bits whole_octaves = Bits(rounded.reg[r]) >> 2 << 52;  // where a double has its exponent
    const auto power = Reg::Vector(Bits(Reg::look_up(octave, rounded.reg[r])) + whole_octaves);
    return Reg::fma(power, x.reg[r], power);
  };
  SS_EACH_REGISTER(Real, of_register(r));
}
#endif

/// exp(x) = 2^n exp(r), with r = x - n ln 2, and n the nearest point of an octave.
template <class Real>
SS_INLINE Real exp(Real x) {
  constexpr double log2_e = 0x1.71547652b82fep0, ln2 = 0x1.62e42fefa39efp-1, ln2_rest = 0x1.abc9e3b39803fp-56;
  constexpr double to_point = rounder / points_of_octave;
#ifdef SS_AVX512
  constexpr double beyond_range = 750;
  x = min(Real(beyond_range), max(Real(-beyond_range), x));  // in this order they keep NaN
#endif
  const Real rounded = fma(x, Real(log2_e), Real(to_point)), n = rounded - Real(to_point);
  const Real r = fma(n, Real(-ln2_rest), fma(n, Real(-ln2), x));
  return times_power_of_two(r * taylor_sum<1, 1, exp_terms>(r), n, rounded);
}

/// Up to here, three pieces of pi/2 leave the remainder all its digits.
constexpr double largest_angle = 1e6;

/// sin(x + quarter_turns pi/2). Where both functions of an angle are wanted, the compiler shares all but the
/// last lines.
template <int quarter_turns, class Real>
SS_INLINE Real shifted_sine(Real x) {
  constexpr double two_over_pi = 0x1.45f306dc9c883p-1,
                   half_pi[] = {0x1.921fb54442d18p0, 0x1.1a62633145c07p-54, -0x1.f1976b7ed8fbcp-110};
  const Real rounded = fma(x, Real(two_over_pi), Real(rounder)), n = rounded - Real(rounder);
  const Real r = fma(n, Real(-half_pi[2]), fma(n, Real(-half_pi[1]), fma(n, Real(-half_pi[0]), x)));
  const Real minus_square = -r * r;
  const Real sine = fma(r * minus_square, taylor_sum<3, 2, 7>(minus_square), r),
             cosine = fma(minus_square, taylor_sum<2, 2, 8>(minus_square), Real(1));
  // The last two bits of n give the quadrant. Each is shifted into the sign of a number, to be tested.
  const Real quadrant = rounded + Real(quarter_turns);
  const Real value = select(shift_bits<63>(quadrant, 1.0) < Real(0), cosine, sine);
  return select(shift_bits<62>(quadrant, 1.0) < Real(0), -value, value);
}

}  // namespace stiffsweep::kernel::elementary
