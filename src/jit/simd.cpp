// Finds out which vector instructions this processor has.
#include "jit/simd.hpp"

namespace stiffsweep {

Simd widest_simd() {
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi2"))
    return Simd::baseline;
  const bool avx512 = __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
                      __builtin_cpu_supports("avx512bw");
  return avx512 ? Simd::avx512 : Simd::avx2;
#else
  return Simd::baseline;
#endif
}

std::string_view describe(Simd simd) {
  constexpr std::string_view names[] = {"", "one lane", "128-bit vectors", "AVX2", "AVX-512"};
  return names[static_cast<std::size_t>(simd)];
}

}  // namespace stiffsweep
