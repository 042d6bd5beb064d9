// The containers of the kernels.
//
// The methods and the driver are written over a *vector space*: the containers of this file, and the
// operations of vectors.hpp. The type of a size selects the space. A plain int, as in generated code, selects
// the definitions here, whose values can live in registers. A size that is known only at run time selects
// those of src/builtin/run_time_space.hpp, and a size that is spread over a team of GPU threads selects those
// of kernels/space/team.hpp. That is why sizes are `auto`, and why the kernels test a problem's flags with a
// plain `if`, which costs nothing where the flag is a constant.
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

/// The size of an array that only some problems need.
constexpr int size_if(bool needed, int size) { return needed ? size : 0; }

/// The value `size`, in the space of the size `like`.
template <auto like, auto size>
constexpr auto size_like = size;

/// The size of an array of which each thread of a team is to hold all.
template <class Size>
constexpr Size unspread(Size size) {
  return size;
}

/// Like std::array, which NVRTC lacks. It may be empty. Empty braces clear only an array of fixed size, so
/// code for any space calls fill().
template <class T, auto size>
struct Array {  // NOLINT(readability-identifier-naming): Clang names the index of its own copy loop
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

/// Stands for an array that lies elsewhere.
template <class T>
struct View {
  T* data;

  SS_INLINE T& operator[](int i) const { return data[i]; }
};

/// A member that a problem has only if `present`, a flag or a count, is not zero. Like std::optional, it may
/// be dereferenced only where it is there.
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
  /// As for an Array, this keeps the padding around it out of the registers.
  SS_INLINE Optional& operator=(const Optional& /*other*/) { return *this; }
#endif

  SS_INLINE explicit operator bool() const { return false; }
  SS_INLINE T& operator*() const { __builtin_unreachable(); }
  SS_INLINE T* operator->() const { __builtin_unreachable(); }

  template <class Visit>
  SS_INLINE void if_present(const Visit& /*visit*/) {}
};

}  // namespace stiffsweep::kernel
