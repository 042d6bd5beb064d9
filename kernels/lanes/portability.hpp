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
#define SS_INLINE inline  // the entry point is flattened, which compiles faster than forcing each level
#define SS_OUTLINE __attribute__((noinline, flatten))
#define SS_UNROLL _Pragma("GCC unroll 128")
#define SS_ROLLED _Pragma("GCC unroll 1")
#endif

#define SS_RARELY(condition) __builtin_expect(condition, false)

#ifdef SS_LARGE_MODEL
#define SS_UNROLL_SMALL SS_ROLLED
#else
#define SS_UNROLL_SMALL SS_UNROLL
#endif

// For a loop whose copies would cost a GPU thread registers.
#ifdef __CUDACC__
#define SS_UNROLL_SMALL_ON_CPU SS_ROLLED
#else
#define SS_UNROLL_SMALL_ON_CPU SS_UNROLL_SMALL
#endif

namespace stiffsweep::kernel {

#ifdef __CUDACC__
constexpr bool on_gpu = true;
#else
constexpr bool on_gpu = false;
#endif

template <bool condition, class T, class Otherwise>
struct Choice {
  using Type = T;
};
template <class T, class Otherwise>
struct Choice<false, T, Otherwise> {
  using Type = Otherwise;
};
/// Like std::conditional_t.
template <bool condition, class T, class Otherwise>
using Choose = typename Choice<condition, T, Otherwise>::Type;

/// Like std::array, which NVRTC lacks. It may be empty.
template <class T, int size>
struct Array {
  /// Vectors of packs whose length is a multiple of 1 KiB would all compete for the same sets of the cache.
  static constexpr bool padded = size == 0 || (!on_gpu && sizeof(T) <= 64 && sizeof(T) * size % 1024 == 0);
  T data[size + (padded ? 1 : 0)];

#ifdef __CUDACC__
  /// This makes the structs around it copy member by member. A bytewise copy would keep their padding in
  /// registers.
  SS_INLINE Array& operator=(const Array& other) {
    SS_UNROLL_SMALL
    for (int i = 0; i < size; ++i) data[i] = other.data[i];
    return *this;
  }
#endif

  SS_INLINE T& operator[](int i) { return data[i]; }
  SS_INLINE const T& operator[](int i) const { return data[i]; }
};

/// Stands for an array that lies elsewhere.
template <class T>
struct View {
  T* data;

  SS_INLINE T& operator[](int i) const { return data[i]; }
};

/// A member that only some problems have.
template <bool present, class T>
using Optional = Choose<present, T, Array<char, 0>>;

}  // namespace stiffsweep::kernel
