// Runs a kernel.
#pragma once

#include <array>
#include <random>

#include "memory.hpp"

namespace gpusim {

struct Launch {
  const Module* module;
  const Function* kernel;
  std::array<unsigned, 3> grid, block;
  std::vector<char> parameters;
  Word dynamic_shared_bytes;
  int device;
};

// These are counts, and not times.
//
//   warp_instructions      the instructions that warps have executed
//   active_lanes           the lanes that took part, summed over those
//   double_instructions    summed over lanes; a division or root counts as 8
//   sectors                of 32 bytes of global memory, for each instruction that touches them
//   fewest_sectors         that could hold the bytes of each such instruction
//   store_sectors, fewest_store_sectors   the same for stores alone
//   local_bytes            read or written on the stack, without the spills that ptxas would add
//   global_bytes           read or written in global memory that some kernel writes
//   table_bytes            read from global memory that no kernel writes, and so all systems share
//   wavefronts             cycles of shared memory's pipe, for its accesses and for shuffles
//   fewest_wavefronts      the same if no banks were in conflict
// clang-format off
#define GPUSIM_COUNTS(X)                                                                                   \
  X(warp_instructions) X(active_lanes) X(double_instructions) X(sectors) X(fewest_sectors) X(store_sectors) \
  X(fewest_store_sectors) X(local_bytes) X(global_bytes) X(table_bytes) X(wavefronts) X(fewest_wavefronts)
// clang-format on

struct Counts {
#define GPUSIM_MEMBER(name) Word name = 0;
  GPUSIM_COUNTS(GPUSIM_MEMBER)
#undef GPUSIM_MEMBER
};

/// Without a `shuffler`, blocks run in order, and their warps from barrier to barrier. With one, it
/// interleaves blocks and warps, and orders the sides of a branch and the lanes of an atomic.
Counts execute(Launch& launch, Memory& memory, std::mt19937_64* shuffler);

}  // namespace gpusim
