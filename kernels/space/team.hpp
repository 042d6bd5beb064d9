// Defines the vector space of a team of GPU threads. kernels/space/alone.hpp explains its loops and
// operations.
//
// The thread of rank r owns the components r, r + team_size, r + 2 team_size, and so on. It keeps them in its
// own registers, as its *share* of the vector. Registers cannot be indexed at run time, so every loop over a
// share is unrolled.
#pragma once

#include "kernels/lanes/team.hpp"
#include "kernels/space/arrays.hpp"

// clang-format off
#define SS_FOR_SHARE(i, size) SS_UNROLL for (auto i = first_index(size); is_in_share(i, size); ++i)
#define SS_FOR_OWN_FROM(i, first, size) SS_FOR_SHARE(i, size) if (!is_within(i, first, size)) {} else
#define SS_FOR_OWN(i, size) SS_FOR_OWN_FROM(i, 0, size)
#define SS_FOR_OWN_ROLLED(i, size) SS_FOR_OWN(i, size)
// clang-format on

namespace stiffsweep::kernel {

/// An array whose size has this type is spread over the team. If the size is a plain int, each thread holds
/// the whole array.
template <int n>
struct Spread {
  static constexpr int share = (n + team_size - 1) / team_size;

  constexpr operator int() const { return n; }
};

template <int n>
constexpr int unspread(Spread<n> /*size*/) {
  return n;
}

template <auto like, auto size>
requires IsSpread<decltype(like)>
constexpr auto size_like<like, size> = Spread<size>{};

/// The index of a component that this thread owns.
struct OwnIndex {
  int place;  ///< The position of the component within the thread's share.

  SS_INLINE operator int() const { return place * team_size + team_rank(); }
  SS_INLINE void operator++() { ++place; }
};

SS_INLINE int first_index(int /*size*/) { return 0; }
SS_INLINE bool is_in_share(int i, int size) { return i < size; }

template <int n>
SS_INLINE OwnIndex first_index(Spread<n> /*size*/) {
  return {0};
}
template <int n>
SS_INLINE bool is_in_share(OwnIndex i, Spread<n> /*size*/) {
  return i.place < Spread<n>::share;
}

SS_INLINE bool is_within(int i, int first, int end) { return i >= first && i < end; }

template <class T, int length>
struct Share {
  T own[length > 0 ? length : 1];

  /// Reads any component. All threads of the team must ask for the same one together.
  SS_INLINE T operator[](int i) const {
    T value = own[0];
    SS_UNROLL
    for (int place = 1; place < length; ++place) value = i / team_size == place ? own[place] : value;
    return from_rank(value, i % team_size);
  }
};

template <class T>
struct Components {
  T* own;

  Components() = default;
  template <class AnyShare>
  requires requires(AnyShare& share) { share.own[0]; }
  SS_INLINE Components(AnyShare& share) : own(share.own) {}

  SS_INLINE T& operator[](OwnIndex i) const { return own[i.place]; }
  SS_INLINE auto operator[](int i) const { return from_rank(own[i / team_size], i % team_size); }
};

template <class T, auto size>
requires IsSpread<decltype(size)>
struct Array<T, size> {
  Share<T, decltype(size)::share> data;

  SS_INLINE T& operator[](OwnIndex i) { return data.own[i.place]; }
  SS_INLINE const T& operator[](OwnIndex i) const { return data.own[i.place]; }
  /// With a plain int, all threads read the same component by a shuffle. So x[i + 1] in a loop over a
  /// thread's own components compiles, but is wrong.
  SS_INLINE T operator[](int i) const { return data[i]; }
};

/// Copies x into the team's work area, and returns its address there. Place 0 is at the start of that area,
/// and place 1 is at its end. The area has room for both.
template <int place = 0, class T, auto size>
SS_INLINE const T* whole(const Array<T, size>& x) {
  T* const cells = place == 0 ? work_area<T>() : team_cells<T>() + (SS_TEAM_CELLS - unspread(size));
  team_sync();
  SS_FOR_OWN(i, size) cells[static_cast<int>(i)] = x[i];
  team_sync();
  return cells;
}

template <class T, auto size>
SS_INLINE void set_component(Array<T, size>& x, int index, T value) {
  SS_FOR_OWN(i, size) x[i] = i == index ? value : x[i];
}

/// The generated functions of a team work on cells of shared memory. This describes the cells of one
/// argument, for the components from `first` up to `end`. put() copies an input into the cells, and take()
/// copies a result out of them.
template <class Real>
struct Staged {
  Real* cells;  ///< Component i lies in cells[i].
  int first, end;

  SS_INLINE void put(Real value) const {
    if (as_leader(true)) cells[0] = value;
  }
  SS_INLINE void put(Components<const Real> x) const {
    for_each_own([&](OwnIndex i) { cells[static_cast<int>(i)] = x[i]; });
  }
  SS_INLINE void put(const Real* x) const {
    SS_UNROLL
    for (int i = first; i < end; ++i) {
      if (i % team_size == team_rank()) cells[i] = x[i];
    }
  }
  /// This overload takes the `data` of the object that joined() returns.
  template <class PutParts>
  requires requires(PutParts parts, Staged staged) { parts(staged); }
  SS_INLINE void put(const PutParts& put_parts) const { put_parts(*this); }

  SS_INLINE void take(Components<Real> x) const {
    for_each_own([&](OwnIndex i) { x[i] = cells[static_cast<int>(i)]; });
  }
  SS_INLINE void take(Real* x) const {
    constexpr int most_unrolled = 128;
    if (end - first <= most_unrolled) {
      SS_UNROLL
      for (int i = first; i < end; ++i) x[i] = cells[i];
    } else {
      SS_ROLLED
      for (int i = first; i < end; ++i) x[i] = cells[i];
    }
  }

  /// Returns the cells for the part of the argument that has `size` components, starting at `offset`.
  SS_INLINE Staged part(int offset, int size) const {
    return {cells + offset, first > offset ? first - offset : 0, end - offset < size ? end - offset : size};
  }

 private:
  template <class Visit>
  SS_INLINE void for_each_own(const Visit& visit) const {
    SS_UNROLL
    for (int place = first / team_size; place * team_size < end; ++place) {
      if (const OwnIndex i{place}; i >= first && i < end) visit(i);
    }
  }
};

/// Concatenates the arrays without copying them. The `data` of the result is a function that puts each part
/// into its own cells.
template <class T, auto... sizes>
SS_INLINE auto joined(const Array<T, sizes>&... parts) {
  const auto put_parts = [&](Staged<T> staged) {
    int offset = 0;
    ((staged.part(offset, sizes).put(parts.data), offset += sizes), ...);
  };
  struct Joined {
    decltype(put_parts) data;
  };
  return Joined{put_parts};
}

}  // namespace stiffsweep::kernel
