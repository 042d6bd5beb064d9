// The sizes of a GPU's blocks and of their shared memory, as the host and the device both see them.
#pragma once

namespace stiffsweep::kernel {

constexpr int warp_threads = 32, block_threads = 128;

/// A sector of memory, which is the least that a GPU moves, holds this many doubles.
constexpr int sector_words = 4;

/// The shared memory of kernels/observers/row_buffer.hpp: one of these for each thread of the block, and then
/// the columns. More columns than these would crowd blocks out of a multiprocessor, and are stored directly.
struct HeldRows {
  long long first_cell;
  unsigned count;
};
struct BufferedColumn {
  double words[sector_words][block_threads + sector_words];  ///< padded, so that a team reads four banks
};
constexpr int most_buffered_columns = 8;

}  // namespace stiffsweep::kernel
