// Defines the containers of the kernels.
//
// The methods and the driver are written over a *vector space*, which consists of the containers of this file
// and the operations of vectors.hpp. The type of an array's size selects the space. A plain int, as in
// generated code, selects the definitions here, whose values can live in registers. A size that is known only
// at run time selects the definitions in src/builtin/run_time_space.hpp. A size that is spread over a team of
// GPU threads selects those in kernels/space/team.hpp.
//
// That is why sizes are declared `auto`. It is also why the kernels test a problem's flags with a plain `if`,
// which works for a run-time flag and costs nothing where the flag is a constant.
#pragma once

#include "kernels/lanes/portability.hpp"

namespace stiffsweep::kernel {

template <class Number>
concept KnownAtRunTime = requires {
  typename Number::RunTimeTag;
};

template <class Number>
concept IsSpread = requires {
  Number::share;
};

/// Returns the size of an array that only some problems need.
constexpr int size_if(bool needed, int size) { return needed ? size : 0; }

/// This is the value `size`, with a type that selects the same space as the size `like`.
template <auto like, auto size>
constexpr auto size_like = size;

/// Returns the size for an array that is not spread over a team, so that each thread holds all of it.
template <class Size>
constexpr Size unspread(Size size) {
  return size;
}

/// This works like std::array, which NVRTC lacks, but its size may be 0. Empty braces clear only an array of
/// fixed size, so code that must work in every space calls fill().
template <class T, auto size>
struct Array {  // NOLINT(readability-identifier-naming): Clang names the index of its own copy loop
  /// Arrays whose size is a multiple of 1 KiB would all compete for the same sets of a CPU's cache, so they
  /// get one element of padding. An empty array gets one too.
  static constexpr bool padded = size == 0 || (!on_gpu && sizeof(T) <= 64 && sizeof(T) * size % 1024 == 0);
  T data[size + (padded ? 1 : 0)];

#ifdef __CUDACC__
  /// Having this operator makes the structs that contain an array copy member by member. A bytewise copy
  /// would keep their padding in registers.
  SS_INLINE Array& operator=(const Array& other) {
    SS_UNROLL_SMALL
    for (int i = 0; i < size; ++i) data[i] = other.data[i];
    return *this;
  }
#endif

  SS_INLINE T& operator[](int i) { return data[i]; }
  SS_INLINE const T& operator[](int i) const { return data[i]; }
};

/// A dense matrix, stored by rows. On a CPU the rows lie an odd number of entries apart, which keeps a column
/// from falling into one set of the cache.
template <class T, auto rows, auto columns = rows>
struct Matrix {
  static constexpr int padding = on_gpu ? 0 : 1;
  static constexpr auto room = rows * (columns + padding);
  Array<T, room> entries;

  SS_INLINE T* operator[](int row) { return entries.data + row * (columns | padding); }
  SS_INLINE const T* operator[](int row) const { return entries.data + row * (columns | padding); }
};

/// A view stands for an array whose memory lies elsewhere.
template <class T>
struct View {
  T* data;

  SS_INLINE T& operator[](int i) const { return data[i]; }
};

/// This holds a member that a problem has only if `present`, which is a flag or a count, is not zero. Like
/// std::optional, it may be dereferenced only if the member is there.
template <auto present, class T>
struct Optional {
  T value;

  SS_INLINE explicit operator bool() const { return true; }
  SS_INLINE T& operator*() { return value; }
  SS_INLINE const T& operator*() const { return value; }
  SS_INLINE T* operator->() { return &value; }
  SS_INLINE const T* operator->() const { return &value; }

  template <class Visit>
  SS_INLINE void if_present(const Visit& visit) {
    visit(value);
  }
};

template <auto present, class T>
requires(!KnownAtRunTime<decltype(present)> && present == 0) struct Optional<present, T> {
#ifdef __CUDACC__
  /// As in Array, this operator keeps the padding of the enclosing struct out of the registers.
  SS_INLINE Optional& operator=(const Optional& /*other*/) { return *this; }
#endif

  SS_INLINE explicit operator bool() const { return false; }
  SS_INLINE T& operator*() const { __builtin_unreachable(); }
  SS_INLINE T* operator->() const { __builtin_unreachable(); }

  template <class Visit>
  SS_INLINE void if_present(const Visit& /*visit*/) {}
};

}  // namespace stiffsweep::kernel
