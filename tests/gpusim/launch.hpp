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

/// Counts, not times.
struct Counts {
  Word warp_instructions = 0;
  Word active_lanes = 0;         ///< summed over those
  Word double_instructions = 0;  ///< summed over lanes; a division or root counts as 8
  Word sectors = 0;              ///< of 32 bytes of global memory, for each instruction that touches them
  Word fewest_sectors = 0;       ///< that could hold the bytes of each such instruction
  Word store_sectors = 0, fewest_store_sectors = 0;
};

/// Without a `shuffler`, blocks run in order, and their warps from barrier to barrier. With one, it
/// interleaves blocks and warps, and orders the sides of a branch and the lanes of an atomic.
Counts execute(Launch& launch, Memory& memory, std::mt19937_64* shuffler);

}  // namespace gpusim
