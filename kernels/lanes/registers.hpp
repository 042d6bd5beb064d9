// Wraps the few vector instructions that the compilers' vector extensions cannot express. It calls the
// compilers' builtins directly, since <immintrin.h> alone would take longer to compile than a small model.
#pragma once

#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

#if defined(__AVX512F__) && defined(__AVX512DQ__)
#define SS_AVX512
constexpr int register_bytes = 64;
#elif defined(__AVX2__) && defined(__FMA__)
#define SS_AVX2
constexpr int register_bytes = 32;
#else
constexpr int register_bytes = 16;
#endif

// The values are the comparison predicates of x86.
enum class Relation { equal = 0, less = 1, less_equal = 2 };

/// These are the operations on one SIMD register of doubles, of floats, or of integers of the same sizes.
template <class T>
struct Register {
  static constexpr bool wide = sizeof(T) == 8;
  static constexpr int width = register_bytes / sizeof(T);
  using Integer = Choose<wide, long long, int>;
  typedef Choose<wide, unsigned long long, unsigned> Unsigned __attribute__((vector_size(register_bytes)));
  typedef T Vector __attribute__((vector_size(register_bytes)));
  typedef Integer Bits __attribute__((vector_size(register_bytes)));
  using Doubles = double __attribute__((vector_size(register_bytes)));
  using Floats = float __attribute__((vector_size(register_bytes)));

#ifdef SS_AVX512
  using Mask = Choose<wide, unsigned char, unsigned short>;
  static constexpr int current_rounding = 4;

  template <Relation relation>
  static SS_INLINE Mask compare(Vector a, Vector b) {
    constexpr int predicate = static_cast<int>(relation);
    if constexpr (Floating<T> && wide)
      return __builtin_ia32_cmppd512_mask(a, b, predicate, 0xFF, current_rounding);
    else if constexpr (Floating<T>)
      return __builtin_ia32_cmpps512_mask(a, b, predicate, 0xFFFF, current_rounding);
    else if constexpr (wide)
      return __builtin_ia32_cmpq512_mask(a, b, predicate, 0xFF);
    else
      return __builtin_ia32_cmpd512_mask(a, b, predicate, 0xFFFF);
  }
  static SS_INLINE Vector blend(Mask mask, Vector a, Vector b) {
#ifdef __clang__
    if constexpr (wide)
      return Vector(__builtin_ia32_selectpd_512(mask, Doubles(a), Doubles(b)));
    else
      return Vector(__builtin_ia32_selectps_512(mask, Floats(a), Floats(b)));
#else
    if constexpr (wide)
      return Vector(__builtin_ia32_blendmpd_512_mask(Doubles(b), Doubles(a), mask));
    else
      return Vector(__builtin_ia32_blendmps_512_mask(Floats(b), Floats(a), mask));
#endif
  }
  static SS_INLINE unsigned lanes(Mask mask) { return mask; }
  static SS_INLINE Vector fma(Vector a, Vector b, Vector c) {
    if constexpr (wide)
      return __builtin_ia32_vfmaddpd512_mask(a, b, c, 0xFF, current_rounding);
    else
      return __builtin_ia32_vfmaddps512_mask(a, b, c, -1, current_rounding);
  }
  /// Looks up a table of 16 doubles, at the positions in the last bits of `index`.
  static SS_INLINE Vector look_up(const double* table, Vector index) {
    Doubles low, high;
    __builtin_memcpy(&low, table, sizeof low);
    __builtin_memcpy(&high, table + width, sizeof high);
#ifdef __clang__
    return __builtin_ia32_vpermi2varpd512(low, Bits(index), high);
#else
    return __builtin_ia32_vpermt2varpd512_mask(Bits(index), low, high, 0xFF);
#endif
  }

  /// Returns x 2^floor(n). It takes only doubles.
  static SS_INLINE Vector scale(Vector x, Vector n) {
    return __builtin_ia32_scalefpd512_mask(x, n, x, 0xFF, current_rounding);
  }

  static SS_INLINE Vector rough_reciprocal(Vector x) {
    if constexpr (wide)
      return __builtin_ia32_rcp14pd512_mask(x, x, 0xFF);
    else
      return __builtin_ia32_rcp14ps512_mask(x, x, 0xFFFF);
  }
  /// Returns 1/x, by refining a 14-bit guess with Newton steps that each double its correct bits. Unlike
  /// divisions, those steps overlap in the processor. The result is NaN at 0 and at infinity.
  static SS_INLINE Vector reciprocal(Vector x) {
    const Vector guess = rough_reciprocal(x), error = fma(-x, guess, 1 - Vector{}),
                 better = fma(guess, error, guess);
    return wide ? fma(better, error * error, better) : better;
  }
#else
  using Mask = Bits;

  template <Relation relation>
  static SS_INLINE Mask compare(Vector a, Vector b) {
#if defined(SS_AVX2) && !defined(__clang__)
    // With the comparison operators, GCC turns later logic on the masks into blends, which are slower.
    if constexpr (Floating<T> && wide) return Mask(__builtin_ia32_cmppd256(a, b, static_cast<int>(relation)));
    if constexpr (Floating<T> && !wide)
      return Mask(__builtin_ia32_cmpps256(a, b, static_cast<int>(relation)));
#endif
    if constexpr (relation == Relation::equal)
      return a == b;
    else if constexpr (relation == Relation::less)
      return a < b;
    else
      return a <= b;
  }
  static SS_INLINE Vector blend(Mask mask, Vector a, Vector b) {
#ifdef SS_AVX2
    if constexpr (wide)
      return Vector(__builtin_ia32_blendvpd256(Doubles(b), Doubles(a), Doubles(mask)));
    else
      return Vector(__builtin_ia32_blendvps256(Floats(b), Floats(a), Floats(mask)));
#else
    return Vector((mask & Bits(a)) | (~mask & Bits(b)));
#endif
  }
  static SS_INLINE unsigned lanes(Mask mask) {
#ifdef SS_AVX2
    return wide ? __builtin_ia32_movmskpd256(Doubles(mask)) : __builtin_ia32_movmskps256(Floats(mask));
#elif defined(__SSE2__)
    return wide ? __builtin_ia32_movmskpd(Doubles(mask)) : __builtin_ia32_movmskps(Floats(mask));
#else
    unsigned bits = 0;
    for (int lane = 0; lane < width; ++lane) bits |= (mask[lane] & 1U) << lane;
    return bits;
#endif
  }
  static SS_INLINE Vector fma(Vector a, Vector b, Vector c) {
#ifdef SS_AVX2
    if constexpr (wide)
      return __builtin_ia32_vfmaddpd256(a, b, c);
    else
      return __builtin_ia32_vfmaddps256(a, b, c);
#elif defined(__FMA__) || defined(__aarch64__)
    // A lane must round as a scalar does, since the kernels may compute the same value in a pack or as a
    // scalar.
    for (int lane = 0; lane < width; ++lane) c[lane] = kernel::fma(T(a[lane]), T(b[lane]), T(c[lane]));
    return c;
#else
    return a * b + c;
#endif
  }
#ifdef SS_AVX2
  /// Looks up a table of 4 doubles, at the positions in the last bits of `index`.
  static SS_INLINE Vector look_up(const double* table, Vector index) {
    // The instruction permutes 32-bit words, so the double number i is fetched as the words 2 i and 2 i + 1.
    using Words = int __attribute__((vector_size(register_bytes)));
    Words entries;
    __builtin_memcpy(&entries, table, sizeof entries);
    constexpr int low_half_twice = 0xA0;
    const Words even = __builtin_ia32_pshufd256(Words(Unsigned(index) << 1), low_half_twice);
    return Vector(__builtin_ia32_permvarsi256(entries, even | Words{0, 1, 0, 1, 0, 1, 0, 1}));
  }
#endif
  static SS_INLINE Vector rough_reciprocal(Vector x) { return 1 / x; }
  static SS_INLINE Vector reciprocal(Vector x) { return 1 / x; }
#endif

  static SS_INLINE Vector min(Vector a, Vector b) {
#if defined(SS_AVX512) && !defined(__clang__)
    if constexpr (wide)
      return __builtin_ia32_minpd512_mask(a, b, a, 0xFF, current_rounding);
    else
      return __builtin_ia32_minps512_mask(a, b, a, -1, current_rounding);
#elif defined(SS_AVX2)
    if constexpr (wide)
      return __builtin_ia32_minpd256(a, b);
    else
      return __builtin_ia32_minps256(a, b);
#else
    return a < b ? a : b;
#endif
  }
  static SS_INLINE Vector max(Vector a, Vector b) {
#if defined(SS_AVX512) && !defined(__clang__)
    if constexpr (wide)
      return __builtin_ia32_maxpd512_mask(a, b, a, 0xFF, current_rounding);
    else
      return __builtin_ia32_maxps512_mask(a, b, a, -1, current_rounding);
#elif defined(SS_AVX2)
    if constexpr (wide)
      return __builtin_ia32_maxpd256(a, b);
    else
      return __builtin_ia32_maxps256(a, b);
#else
    return a > b ? a : b;
#endif
  }
  static SS_INLINE Vector sqrt(Vector x) {
#if defined(SS_AVX512) && !defined(__clang__)
    if constexpr (wide)
      return __builtin_ia32_sqrtpd512_mask(x, x, 0xFF, current_rounding);
    else
      return __builtin_ia32_sqrtps512_mask(x, x, -1, current_rounding);
#elif defined(SS_AVX2)
    if constexpr (wide)
      return __builtin_ia32_sqrtpd256(x);
    else
      return __builtin_ia32_sqrtps256(x);
#else
    for (int lane = 0; lane < width; ++lane) x[lane] = kernel::sqrt(T(x[lane]));
    return x;
#endif
  }
  static SS_INLINE Vector abs(Vector x) { return Vector(Bits(x) & Format<T>::magnitude); }
  static SS_INLINE Vector max_magnitude(Vector norm, Vector x) {
    const Bits a = Bits(norm), b = Bits(abs(x));
    return Vector(a > b ? a : b);
  }
};

}  // namespace stiffsweep::kernel
