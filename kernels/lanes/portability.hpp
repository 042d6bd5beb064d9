// Defines the macros for inlining and unrolling, in the spellings of GCC, Clang and NVRTC.
#pragma once

// SS_FLATTEN marks a function into which all its calls are inlined. With the checks of a sanitizer, such a
// function would take many minutes to compile.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define SS_FLATTEN
#else
#define SS_FLATTEN __attribute__((flatten))
#endif

// SS_INLINE marks a function that is to be inlined, and SS_OUTLINE one that is not. SS_UNROLL marks a loop
// that is to be unrolled, and SS_ROLLED one that is to stay a loop.
//
// Generated code defines SS_GENERATED. The builtin driver, which comes with the library, defines SS_BUILTIN.
// Most of its loops have no known length, so these macros leave its loops to the compiler.
#if defined(SS_GENERATED) && defined(__CUDACC__)
#define SS_INLINE __forceinline__
#define SS_OUTLINE __noinline__
#define SS_UNROLL _Pragma("unroll")
#define SS_ROLLED _Pragma("unroll 1")
#elif defined(SS_GENERATED)
#define SS_INLINE inline  // The entry point is flattened, which compiles faster than forcing each level.
#define SS_OUTLINE __attribute__((noinline)) SS_FLATTEN
#define SS_UNROLL _Pragma("GCC unroll 128")
#define SS_ROLLED _Pragma("GCC unroll 1")
#else
#define SS_INLINE inline
#ifdef SS_BUILTIN
#define SS_OUTLINE __attribute__((noinline)) SS_FLATTEN
#else
#define SS_OUTLINE
#endif
#define SS_UNROLL
#define SS_ROLLED
#endif

// SS_SHARED marks a function that generated code inlines, since most of it folds away there. In the builtin
// driver nothing folds away, so the callers share one copy of the function. SS_UNROLL_ALWAYS marks a short
// loop whose length is known in the builtin driver too.
#ifdef SS_BUILTIN
#define SS_SHARED SS_OUTLINE
#define SS_UNROLL_ALWAYS _Pragma("GCC unroll 8")
#else
#define SS_SHARED SS_INLINE
#define SS_UNROLL_ALWAYS SS_UNROLL
#endif

#define SS_RARELY(condition) __builtin_expect(condition, false)

// SS_UNROLL_SMALL marks a loop that is unrolled only in a small model. Generated code defines SS_LARGE_MODEL
// where loops over the states are to stay loops.
#ifdef SS_LARGE_MODEL
#define SS_UNROLL_SMALL SS_ROLLED
#else
#define SS_UNROLL_SMALL SS_UNROLL
#endif

// These two act as SS_UNROLL_SMALL and SS_OUTLINE, but only on a CPU. On a GPU, unrolling such a loop or
// calling such a function would cost registers.
#ifdef __CUDACC__
#define SS_UNROLL_SMALL_ON_CPU SS_ROLLED
#define SS_OUTLINE_ON_CPU SS_INLINE
#else
#define SS_UNROLL_SMALL_ON_CPU SS_UNROLL_SMALL
#define SS_OUTLINE_ON_CPU SS_OUTLINE
#endif

// Generated code defines SS_TEAM if several threads of a GPU share each system, as kernels/space/alone.hpp
// explains. The next three macros take effect only for a thread that is alone, and do the opposite in a team.
//
// SS_UNROLL_ALONE marks a loop that would be too long to unroll for a model that needs a team.
// SS_ROLLED_ALONE marks a short loop over arrays that a team keeps in registers, but that a single thread
// keeps in memory. SS_OUTLINE_ALONE marks a function to which a team would have to pass its vectors through
// memory.
#ifdef SS_TEAM
#define SS_UNROLL_ALONE SS_ROLLED
#define SS_ROLLED_ALONE SS_UNROLL
#define SS_OUTLINE_ALONE SS_INLINE
#else
#define SS_UNROLL_ALONE SS_UNROLL_SMALL
#define SS_ROLLED_ALONE SS_ROLLED
#define SS_OUTLINE_ALONE SS_OUTLINE
#endif

namespace stiffsweep::kernel {

#ifdef SS_TEAM
constexpr int team_size = SS_TEAM;
#else
constexpr int team_size = 1;
#endif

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
/// This works like std::conditional_t.
template <bool condition, class T, class Otherwise>
using Choose = typename Choice<condition, T, Otherwise>::Type;

}  // namespace stiffsweep::kernel
