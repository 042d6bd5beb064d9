// Runs a kernel: its blocks in order, and the warps of a block from barrier to barrier.
#pragma once

#include <array>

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
};

Counts execute(Launch& launch, Memory& memory);

}  // namespace gpusim
