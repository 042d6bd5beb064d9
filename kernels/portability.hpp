// Inlining and unrolling, spelled for GCC, Clang and NVRTC.
#pragma once

// Generated code defines SS_GENERATED, and also SS_LARGE_MODEL where loops over the states are to stay loops.
#ifndef SS_GENERATED
#define SS_INLINE inline
#define SS_OUTLINE
#define SS_UNROLL
#define SS_ROLLED
#elif defined(__CUDACC__)
#define SS_INLINE __forceinline__
#define SS_OUTLINE __noinline__
#define SS_UNROLL _Pragma("unroll")
#define SS_ROLLED _Pragma("unroll 1")
#else
#define SS_INLINE inline __attribute__((always_inline))
#define SS_OUTLINE __attribute__((noinline))
#define SS_UNROLL _Pragma("GCC unroll 128")
#define SS_ROLLED _Pragma("GCC unroll 1")
#endif

#ifdef SS_LARGE_MODEL
#define SS_UNROLL_SMALL SS_ROLLED
#else
#define SS_UNROLL_SMALL SS_UNROLL
#endif

namespace stiffsweep::kernel {

/// Like std::array, which NVRTC lacks. It may be empty.
template <class T, int size>
struct Array {
  T data[size > 0 ? size : 1];

  SS_INLINE T& operator[](int i) { return data[i]; }
  SS_INLINE const T& operator[](int i) const { return data[i]; }
};

}  // namespace stiffsweep::kernel
