// Elementary functions of packs: from glibc's libmvec where it has them (2.35 and later), else lane by lane.
// The commonest are our own.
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
// The names of the x86-64 vector function ABI.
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
SS_UNARY(exp) SS_UNARY(log) SS_UNARY(log10) SS_UNARY(sin) SS_UNARY(cos) SS_UNARY(tan) SS_UNARY(asin)
SS_UNARY(acos) SS_UNARY(atan) SS_UNARY(sinh) SS_UNARY(cosh) SS_UNARY(tanh) SS_UNARY(erf) SS_UNARY(erfc)
SS_BINARY(pow) SS_BINARY(atan2)

SS_UNARY_BY_LANE(floor) SS_UNARY_BY_LANE(lgamma) SS_UNARY_BY_LANE(digamma)
SS_BINARY_BY_LANE(besselj) SS_BINARY_BY_LANE(bessely);
// clang-format on

// These overloads take the place of those above. Their range reduction needs fused multiply-adds.
#if defined(SS_AVX512) || defined(SS_AVX2)
template <int registers>
SS_INLINE Pack<double, registers> exp(Pack<double, registers> x) {
  const auto value = elementary::exp(x);
#ifdef SS_AVX2
  const auto large = !(abs(x) < elementary::largest_exponent);
  if (SS_RARELY(any(large))) return select(large, exp<double, registers>(x), value);
#endif
  return value;
}

#define SS_SHIFTED_SINE(name, quarter_turns)                                                 \
  template <int registers>                                                                   \
  SS_INLINE Pack<double, registers> name(Pack<double, registers> x) {                        \
    const auto value = elementary::shifted_sine<quarter_turns>(x);                           \
    const auto large = abs(x) > elementary::largest_angle;                                   \
    return SS_RARELY(any(large)) ? select(large, name<double, registers>(x), value) : value; \
  }
SS_SHIFTED_SINE(sin, 0)
SS_SHIFTED_SINE(cos, 1)
#endif

}  // namespace stiffsweep::kernel
