// How the threads of a team find each other, exchange values, and share memory.
//
// A team is `team_size` neighbouring threads of a warp. The teams of a warp may take different branches, so
// each names only its own threads when it synchronizes. Within a team, all threads take every branch that
// holds one of the functions here, because they decide it from the same scalars.
#pragma once

#include "kernels/lanes/gpu_layout.hpp"
#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// The number of this thread within its team.
SS_INLINE int team_rank() { return static_cast<int>(threadIdx.x % team_size); }

SS_INLINE unsigned team_members() {
  constexpr unsigned first_team = 0xFFFFFFFFU >> (warp_threads - team_size);
  return first_team << (threadIdx.x % warp_threads / team_size * team_size);
}

/// Orders the team's accesses to shared memory before this point with those after it.
SS_INLINE void team_sync() { __syncwarp(team_members()); }

/// Returns the value that the thread of this rank passes.
template <class T>
SS_INLINE T from_rank(T value, int rank) {
  if constexpr (requires { value.im; })
    return {from_rank(value.re, rank), from_rank(value.im, rank)};
  else
    return __shfl_sync(team_members(), value, rank, team_size);
}

// kernels/space/alone.hpp explains the next four.

template <class T, class Combine>
SS_INLINE T across_team(T value, const Combine& combine) {
  SS_UNROLL
  for (int distance = 1; distance < team_size; distance *= 2) {
    // Both partners put the operands in the same order, so that they agree even where one of those is NaN.
    const T other = from_rank(value, team_rank() ^ distance);
    const bool is_second = (team_rank() & distance) != 0;
    value = combine(is_second ? other : value, is_second ? value : other);
  }
  return value;
}

SS_INLINE bool team_any(bool value) { return __any_sync(team_members(), value); }
SS_INLINE bool as_leader(bool lanes) { return lanes && team_rank() == 0; }

template <class T>
SS_INLINE T from_leader(T value) {
  return from_rank(value, 0);
}

/// Whether this thread is among those of the mask, which has a bit for each rank.
SS_INLINE bool takes_part(unsigned ranks) { return (ranks & 1U << team_rank()) != 0; }

/// The number whose first 16 bits are these, and whose others are 0. Small whole numbers are of that kind.
template <class Real>
SS_INLINE Real from_leading_bits(unsigned short bits) {
  return from_bits(static_cast<typename Format<Real>::Bits>(bits) << (8 * sizeof(Real) - 16));
}

extern __shared__ __align__(16) char memory_of_teams[];

/// A team has SS_TEAM_CELLS *cells* of shared memory, each for one number. The first SS_FACTOR_CELLS hold the
/// factors of the iteration matrix. The others are its work area, which holds nothing between two calls.
template <class Real>
SS_INLINE Real* team_cells() {
  return reinterpret_cast<Real*>(memory_of_teams) + threadIdx.x / team_size * SS_TEAM_CELLS;
}

template <class Real>
SS_INLINE Real* work_area() {
  return team_cells<Real>() + SS_FACTOR_CELLS;
}

}  // namespace stiffsweep::kernel
