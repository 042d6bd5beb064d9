// Defines the elementary functions of packs. The commonest ones are our own, from elementary.hpp. The others
// come from glibc's libmvec, or are evaluated lane by lane where libmvec lacks them. SS_LIBMVEC is the minor
// version of the glibc whose functions may be used, which is 22 or 35.
#pragma once

#include "kernels/lanes/pack.hpp"
#if defined(SS_AVX512) || defined(SS_AVX2)
#include "kernels/lanes/elementary.hpp"
#endif

namespace stiffsweep::kernel {

#define SS_BY_LANE(name, parameters, ...)                                                       \
  template <class T, int registers, class P = Pack<T, registers>>                               \
  SS_INLINE Pack<T, registers> name parameters {                                                \
    P result;                                                                                   \
    for (int r = 0; r < registers; ++r) {                                                       \
      for (int lane = 0; lane < P::Reg::width; ++lane) result.reg[r][lane] = name(__VA_ARGS__); \
    }                                                                                           \
    return result;                                                                              \
  }
#define SS_UNARY_BY_LANE(name) SS_BY_LANE(name, (Pack<T, registers> a), T(a.reg[r][lane]))
#define SS_BINARY_BY_LANE(name) \
  SS_BY_LANE(name, (Pack<T, registers> a, Pack<T, registers> b), T(a.reg[r][lane]), T(b.reg[r][lane]))

#ifdef SS_LIBMVEC
// The x86-64 vector function ABI gives the names of libmvec's functions these prefixes.
#ifdef SS_AVX512
#define SS_DOUBLES "_ZGVeN8"
#define SS_FLOATS "_ZGVeN16"
#elif defined(SS_AVX2)
#define SS_DOUBLES "_ZGVdN4"
#define SS_FLOATS "_ZGVdN8"
#else
#define SS_DOUBLES "_ZGVbN2"
#define SS_FLOATS "_ZGVbN4"
#endif
using Doubles = Register<double>::Vector;
using Floats = Register<float>::Vector;

#define SS_UNARY(name)                                                               \
  __attribute__((const)) Doubles vector_##name(Doubles) asm(SS_DOUBLES "v_" #name);  \
  __attribute__((const)) Floats vector_##name(Floats) asm(SS_FLOATS "v_" #name "f"); \
  template <class T, int registers>                                                  \
  SS_INLINE Pack<T, registers> name(Pack<T, registers> a) {                          \
    SS_EACH_REGISTER(decltype(a), vector_##name(a.reg[r]));                          \
  }
#define SS_BINARY(name)                                                                       \
  __attribute__((const)) Doubles vector_##name(Doubles, Doubles) asm(SS_DOUBLES "vv_" #name); \
  __attribute__((const)) Floats vector_##name(Floats, Floats) asm(SS_FLOATS "vv_" #name "f"); \
  template <class T, int registers>                                                           \
  SS_INLINE Pack<T, registers> name(Pack<T, registers> a, Pack<T, registers> b) {             \
    SS_EACH_REGISTER(decltype(a), vector_##name(a.reg[r], b.reg[r]));                         \
  }
#else
#define SS_UNARY SS_UNARY_BY_LANE
#define SS_BINARY SS_BINARY_BY_LANE
#endif

// clang-format off
SS_UNARY(exp) SS_UNARY(log) SS_UNARY(sin) SS_UNARY(cos) SS_BINARY(pow)

#if defined(SS_LIBMVEC) && SS_LIBMVEC < 35
#undef SS_UNARY
#undef SS_BINARY
#define SS_UNARY SS_UNARY_BY_LANE
#define SS_BINARY SS_BINARY_BY_LANE
#endif
SS_UNARY(log10) SS_UNARY(tan) SS_UNARY(asin) SS_UNARY(acos) SS_UNARY(atan) SS_UNARY(sinh) SS_UNARY(cosh)
SS_UNARY(tanh) SS_UNARY(erf) SS_UNARY(erfc) SS_BINARY(atan2)

SS_UNARY_BY_LANE(floor) SS_UNARY_BY_LANE(lgamma) SS_UNARY_BY_LANE(digamma)
SS_BINARY_BY_LANE(besselj) SS_BINARY_BY_LANE(bessely);
// clang-format on

// For packs of doubles, these overloads take the place of the functions above. Their range reduction needs
// fused multiply-adds.
#if defined(SS_AVX512) || defined(SS_AVX2)

/// Defines a function that uses our own `formula`, and calls the library for the rare lanes whose argument
/// lies `beyond` the formula's range.
#define SS_OWN(name, formula, beyond)                                                                \
  template <int registers>                                                                           \
  SS_INLINE Pack<double, registers> name(Pack<double, registers> x) {                                \
    const auto value = formula;                                                                      \
    const typename Pack<double, registers>::Mask is_beyond = beyond;                                 \
    return SS_RARELY(any(is_beyond)) ? select(is_beyond, name<double, registers>(x), value) : value; \
  }
#ifdef SS_AVX512
SS_OWN(exp, elementary::exp(x), false)
#else
SS_OWN(exp, elementary::exp(x), !(abs(x) < elementary::largest_exponent))
#endif
SS_OWN(tanh, elementary::tanh(x), false)
SS_OWN(cosh, elementary::cosh(x), !(abs(x) < elementary::largest_exponent))
SS_OWN(sinh, elementary::sinh(x), !(abs(x) < elementary::largest_exponent))
SS_OWN(sin, elementary::Angle(x).sin(), abs(x) > elementary::largest_angle)
SS_OWN(cos, elementary::Angle(x).cos(), abs(x) > elementary::largest_angle)

template <int registers>
SS_INLINE Pack<double, registers> pow(Pack<double, registers> x, Pack<double, registers> y) {
  const auto [value, applies] = elementary::WholePower(x, y);
  return any(!applies) ? select(applies, value, pow<double, registers>(x, y)) : value;
}

/// Returns x^y as exp(y log x), and uses pow() for the given lanes where that formula does not hold. A base
/// of 0 is treated separately. It is common, as for a species that is absent, and the library would handle it
/// lane by lane.
template <int registers, class Real = Pack<double, registers>>
SS_OUTLINE Real power_by_logarithm(Pack<double, registers> x, Real y, typename Real::Mask lanes) {
  const auto is_positive = x > Real(0), vanishes = x == Real(0) && y > Real(0);
  const Real value = select(vanishes, Real(0), exp(y * log(select(is_positive, x, Real(1)))));
  lanes = lanes && !is_positive && !vanishes;
  return SS_RARELY(any(lanes)) ? select(lanes, pow<double, registers>(x, y), value) : value;
}

template <int registers>
SS_INLINE Pack<double, registers> rough_pow(Pack<double, registers> x, Pack<double, registers> y) {
  const auto [value, applies] = elementary::WholePower(x, y);
  if (!any(!applies)) return value;
  return select(applies, value, power_by_logarithm(x, y, !applies));
}
#endif

}  // namespace stiffsweep::kernel
