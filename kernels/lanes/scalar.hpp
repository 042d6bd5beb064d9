// Makes float and double into lane types with a single lane.
//
// A *lane type* holds one number for each of several systems, which are solved side by side. Comparing two
// such values gives a *mask*, with a truth value for each lane. Where the systems take different branches,
// the kernels compute both results, and pick one for each lane with select(mask, a, b). Every lane type
// offers the operations of this file, and pack.hpp defines them for SIMD registers.
#pragma once

#include "kernels/lanes/portability.hpp"

#ifdef __CUDACC__
#define SS_LIBM(name) ::name
#else
#define SS_LIBM(name) __builtin_##name
#endif

namespace stiffsweep::kernel {

template <class T>
struct Format;

template <>
struct Format<double> {
  using Bits = long long;
  static constexpr double epsilon = 0x1p-52;
  static constexpr double tiny = 1e-140;  ///< The reciprocal of this number can be squared without overflow.
  static constexpr double huge = 1e300;
  static constexpr Bits magnitude = 0x7FFFFFFFFFFFFFFF, infinity = 0x7FF0000000000000,
                        one = 0x3FF0000000000000;
};

template <>
struct Format<float> {
  using Bits = int;
  static constexpr float epsilon = 0x1p-23F;
  static constexpr float tiny = 1e-18F;
  static constexpr float huge = 1e38F;
  static constexpr Bits magnitude = 0x7FFFFFFF, infinity = 0x7F800000, one = 0x3F800000;
};

/// These traits give the types that go with a lane type, and its number of lanes.
template <class Real>
struct Lanes {
  using Scalar = Real;
  using Mask = bool;
  using Index = int;
  static constexpr int width = 1;
};

#ifdef __CUDACC__
SS_INLINE long long to_bits(double x) { return __double_as_longlong(x); }
SS_INLINE int to_bits(float x) { return __float_as_int(x); }
SS_INLINE double from_bits(long long x) { return __longlong_as_double(x); }
SS_INLINE float from_bits(int x) { return __int_as_float(x); }
#else
SS_INLINE long long to_bits(double x) { return __builtin_bit_cast(long long, x); }
SS_INLINE int to_bits(float x) { return __builtin_bit_cast(int, x); }
SS_INLINE double from_bits(long long x) { return __builtin_bit_cast(double, x); }
SS_INLINE float from_bits(int x) { return __builtin_bit_cast(float, x); }
#endif

template <class T>
concept Floating = requires {
  Format<T>::epsilon;
};

template <Floating T>
SS_INLINE T infinity() {
  return from_bits(Format<T>::infinity);
}
template <Floating T>
SS_INLINE T not_a_number() {
  return from_bits(Format<T>::magnitude);
}

SS_INLINE bool any(bool mask) { return mask; }
template <class T>
SS_INLINE T select(bool mask, T a, T b) {
  return mask ? a : b;
}
template <class Visit>
SS_INLINE void for_each_lane(bool mask, const Visit& visit) {
  if (mask) visit(0);
}
template <class T>
SS_INLINE T lane_of(T x, int /*lane*/) {
  return x;
}
template <class T, class Value>
SS_INLINE void set_lane(T& x, int /*lane*/, Value value) {
  x = static_cast<T>(value);
}
SS_INLINE int count_lanes(bool mask) { return mask ? 1 : 0; }

/// Both min() and max() return b if either argument is NaN.
template <Floating T>
SS_INLINE T min(T a, T b) {
  return a < b ? a : b;
}
template <Floating T>
SS_INLINE T max(T a, T b) {
  return a > b ? a : b;
}

template <Floating T>
SS_INLINE T abs(T x) {
  return from_bits(to_bits(x) & Format<T>::magnitude);
}

/// Returns the larger of |x| and `norm`, which must not be negative. The bits are compared as integers. That
/// makes NaN the largest value of all, so a NaN is never lost.
template <Floating T>
SS_INLINE T max_magnitude(T norm, T x) {
  const auto bits = to_bits(x) & Format<T>::magnitude;
  return from_bits(bits > to_bits(norm) ? bits : to_bits(norm));
}

/// Returns a * b + c, with a single rounding where the processor offers that. The compilers are told not to
/// fuse operations on their own, since they might fuse different ones in two copies of the same code.
template <Floating T>
SS_INLINE T fma(T a, T b, T c) {
#if defined(__CUDACC__) || defined(__FMA__) || defined(__aarch64__)
  if constexpr (sizeof(T) == 8)
    return SS_LIBM(fma)(a, b, c);
  else
    return SS_LIBM(fmaf)(a, b, c);
#else
  return a * b + c;
#endif
}

/// Returns 1/x to three digits or more.
template <Floating T>
SS_INLINE T rough_reciprocal(T x) {
#ifdef __CUDACC__
  T result;
  if constexpr (sizeof(T) == 8)
    asm("rcp.approx.ftz.f64 %0, %1;" : "=d"(result) : "d"(x));
  else
    asm("rcp.approx.ftz.f32 %0, %1;" : "=f"(result) : "f"(x));
  return result;
#else
  return 1 / x;
#endif
}

/// Returns 1/x within about an ulp, if x is a normal number. On a GPU this avoids the subroutine that a
/// division calls for special cases.
template <Floating T>
SS_INLINE T reciprocal(T x) {
#ifdef __CUDACC__
  const T guess = rough_reciprocal(x), error = fma(-x, guess, T(1));
  return fma(guess, sizeof(T) == 8 ? fma(error, error, error) : error, guess);
#else
  return 1 / x;
#endif
}

/// Shifts the bits of x to the left by `count`, or to the right if `count` is negative. It then sets the bits
/// that are set in `ones`.
template <int count, Floating T>
SS_INLINE T shift_bits(T x, T ones) {
  const auto bits = static_cast<unsigned long long>(to_bits(x));
  return from_bits(
      static_cast<typename Format<T>::Bits>(count < 0 ? bits >> (-count & 63) : bits << (count & 63)) |
      to_bits(ones));
}

#ifndef __CUDACC__
// These functions are declared here because Clang has no builtins for them, and <math.h> is slow to compile.
double jn(int order, double x) asm("jn");
double yn(int order, double x) asm("yn");
double lgamma_r(double x, int* sign) asm("lgamma_r");
#endif

#define SS_UNARY(name)                                         \
  SS_INLINE double name(double x) { return SS_LIBM(name)(x); } \
  SS_INLINE float name(float x) { return SS_LIBM(name##f)(x); }
#define SS_BINARY(name)                                                     \
  SS_INLINE double name(double a, double b) { return SS_LIBM(name)(a, b); } \
  SS_INLINE float name(float a, float b) { return SS_LIBM(name##f)(a, b); }
SS_UNARY(floor);
SS_UNARY(sqrt);
SS_UNARY(exp);
SS_UNARY(log);
SS_UNARY(log10);
SS_UNARY(sin);
SS_UNARY(cos);
SS_UNARY(tan);
SS_UNARY(asin);
SS_UNARY(acos);
SS_UNARY(atan);
SS_UNARY(sinh);
SS_UNARY(cosh);
SS_UNARY(tanh);
SS_UNARY(erf);
SS_UNARY(erfc);
SS_BINARY(pow);
SS_BINARY(atan2);
#undef SS_UNARY
#undef SS_BINARY

/// Returns x^y with an error of up to about |y log x| ulp, as exp(y log x) has. That is accurate enough for a
/// rate, and takes less than half the time of pow(). Only packs of doubles take this shortcut, in
/// pack_math.hpp. The other types call pow().
template <class Real>
SS_INLINE Real rough_pow(Real x, Real y) {
  return pow(x, y);
}

/// Returns a Bessel function of the order n, given its value for the order |n|. A negative order multiplies
/// that value by (-1)^n.
template <Floating T>
SS_INLINE T bessel(T order, double of_magnitude) {
  return static_cast<T>(order < 0 && static_cast<int>(order) % 2 != 0 ? -of_magnitude : of_magnitude);
}
// These two are not inlined, since a GPU's versions are so long that a model with a few calls would take
// minutes to compile.
template <Floating T>
SS_OUTLINE T besselj(T order, T x) {
  return abs(order) < 1000 ? bessel(order, jn(static_cast<int>(abs(order)), double{x})) : not_a_number<T>();
}
template <Floating T>
SS_OUTLINE T bessely(T order, T x) {
  return abs(order) < 1000 ? bessel(order, yn(static_cast<int>(abs(order)), double{x})) : not_a_number<T>();
}

template <Floating T>
SS_INLINE T lgamma(T x) {
#ifdef __CUDACC__
  return ::lgamma(x);
#else
  int sign = 0;  // Plain lgamma writes the sign to a global variable, on which threads would race.
  return static_cast<T>(lgamma_r(x, &sign));
#endif
}

/// Returns the derivative of lgamma. It applies the reflection formula, the recurrence, and then the
/// asymptotic series (DLMF 5.5.4, 5.5.2 and 5.11.2).
template <Floating T>
SS_INLINE T digamma(T x) {
  constexpr T pi = static_cast<T>(3.141592653589793);
  T sum = x < 0 ? -pi / tan(pi * x) : 0;
  for (x = x < 0 ? 1 - x : x; x < 16; x += 1) sum -= 1 / x;
  const T r = 1 / (x * x);
  return sum + log(x) - 1 / (2 * x) - r * (T(1) / 12 - r * (T(1) / 120 - r * (T(1) / 252 - r / 240)));
}

/// For |x| below this, exp(x) - 1 loses a digit or more to cancellation, while the series in bernoulli()
/// loses none.
constexpr double bernoulli_series_radius = 0.1;

/// Returns x / (exp(x) - 1), the generating function of the Bernoulli numbers. The caller passes exp(x),
/// since it may have a cheap way to compute that.
template <class Real>
SS_INLINE Real bernoulli(Real x, Real exp_x) {
  const Real s = x * x;
  const Real even =
      fma(s, fma(s, fma(s, Real(-1.0 / 1209600), Real(1.0 / 30240)), Real(-1.0 / 720)), Real(1.0 / 12));
  return select(abs(x) < Real(bernoulli_series_radius), fma(s, even, fma(x, Real(-0.5), Real(1))),
                x / (exp_x - Real(1)));
}

/// Returns the derivative of bernoulli() with respect to x.
template <class Real>
SS_INLINE Real bernoulli_slope(Real x, Real exp_x) {
  const Real s = x * x, value = bernoulli(x, exp_x);
  const Real odd =
      fma(s, fma(s, fma(s, Real(-1.0 / 151200), Real(1.0 / 5040)), Real(-1.0 / 180)), Real(1.0 / 6));
  return select(abs(x) < Real(bernoulli_series_radius), fma(x, odd, Real(-0.5)),
                value * ((Real(1) - value) / x - Real(1)));
}

template <class Real>
SS_INLINE auto is_finite(Real x) {
  return abs(x) < Real(infinity<typename Lanes<Real>::Scalar>());
}
template <class Real>
SS_INLINE Real finite_or_zero(Real x) {
  return select(is_finite(x), x, Real(0));
}

/// The sign and the payload of a NaN depend on the order in which a compiler puts operands. So every NaN is
/// replaced by the same one before it is stored as a result.
template <class Real>
SS_INLINE Real with_plain_nan(Real x) {
  const auto is_number = x == x;  // NOLINT(misc-redundant-expression)
  return select(is_number, x, Real(not_a_number<typename Lanes<Real>::Scalar>()));
}

template <class Mask, class Real>
SS_INLINE void exchange(Mask lanes, Real& first, Real& second) {
  const Real kept = first;
  first = select(lanes, second, first);
  second = select(lanes, kept, second);
}

}  // namespace stiffsweep::kernel
