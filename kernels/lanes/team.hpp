// Lets the threads of a team on a GPU identify each other, exchange values, and share memory.
//
// A team is `team_size` neighbouring threads of a warp, which solve one system together. The teams of a warp
// may take different branches, so each team names only its own threads when it synchronizes. Within a team,
// all threads take any branch that calls a function of this file, because they decide it from the same
// scalars.
#pragma once

#include "kernels/lanes/gpu_layout.hpp"
#include "kernels/lanes/scalar.hpp"

namespace stiffsweep::kernel {

/// Returns the *rank* of this thread, which is its number within its team.
SS_INLINE int team_rank() { return static_cast<int>(threadIdx.x % team_size); }

/// Returns the mask of the warp's threads that belong to this team.
SS_INLINE unsigned team_members() {
  constexpr unsigned first_team = 0xFFFFFFFFU >> (warp_threads - team_size);
  return first_team << (threadIdx.x % warp_threads / team_size * team_size);
}

/// Waits for the whole team, so that its earlier accesses to shared memory come before its later ones.
SS_INLINE void team_sync() { __syncwarp(team_members()); }

/// Returns the value that the thread of this rank passes.
template <class T>
SS_INLINE T from_rank(T value, int rank) {
  if constexpr (requires { value.im; })
    return {from_rank(value.re, rank), from_rank(value.im, rank)};
  else
    return __shfl_sync(team_members(), value, rank, team_size);
}

// kernels/space/alone.hpp explains the next four functions.

template <class T, class Combine>
SS_INLINE T across_team(T value, const Combine& combine) {
  SS_UNROLL
  for (int distance = 1; distance < team_size; distance *= 2) {
    // Both partners put the operands in the same order, so that they get the same result even if an operand
    // is NaN.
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

/// Returns whether this thread is in the mask `ranks`, which has a bit for each rank.
SS_INLINE bool takes_part(unsigned ranks) { return (ranks & 1U << team_rank()) != 0; }

/// Returns the floating-point number whose first 16 bits are `bits`, and whose other bits are 0. Small whole
/// numbers have that form.
template <class Real>
SS_INLINE Real from_leading_bits(unsigned short bits) {
  return from_bits(static_cast<typename Format<Real>::Bits>(bits) << (8 * sizeof(Real) - 16));
}

extern __shared__ __align__(16) char memory_of_teams[];

/// Returns the team's part of shared memory, which is SS_TEAM_CELLS *cells* of one number each. The first
/// SS_FACTOR_CELLS of them hold the factors of the iteration matrix. The others are the *work area*, which
/// keeps nothing from one call to the next.
template <class Real>
SS_INLINE Real* team_cells() {
  return reinterpret_cast<Real*>(memory_of_teams) + threadIdx.x / team_size * SS_TEAM_CELLS;
}

template <class Real>
SS_INLINE Real* work_area() {
  return team_cells<Real>() + SS_FACTOR_CELLS;
}

}  // namespace stiffsweep::kernel
