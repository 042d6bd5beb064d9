// How many blocks of a kernel fit a multiprocessor.
#pragma once

#include "ptx.hpp"

namespace gpusim {

/// A block gets no more shared memory than this, unless its kernel has asked for that.
constexpr int usual_shared_bytes = 48 << 10;

/// The sizes in bytes are those of the CUDA C++ Programming Guide's table of compute capabilities.
struct SharedMemory {
  int of_processor;
  int reserved;  ///< The driver takes this much for each block.
  int of_block;  ///< A block can ask for this much at most.

  explicit SharedMemory(int architecture);
};

struct BlockNeeds {
  int registers;  ///< Each thread has this many.
  int threads;
  std::size_t shared_bytes;
};

/// It has ptxas assemble the kernel, since PTX leaves the registers open.
int count_registers(const Module& module, const Function& kernel, int architecture);

/// It asks the toolkit's own occupancy calculator.
int blocks_that_fit(const BlockNeeds& needs, int architecture);

}  // namespace gpusim
