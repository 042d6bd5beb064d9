// Defines the sizes of a GPU's thread blocks and the layout of their shared memory, on which the host and the
// device must agree.
#pragma once

namespace stiffsweep::kernel {

constexpr int warp_threads = 32, block_threads = 128;

/// Returns the number of threads in a block. A kernel with teams has only one warp in each block, so that a
/// multiprocessor can hold as many warps as its shared memory allows.
constexpr int threads_in_block(int team) { return team > 1 ? warp_threads : block_threads; }

/// Returns the distance between the rows of a team's dense block, whose order is even. The distance is an odd
/// number of pairs of entries, which puts the pairs of neighbouring rows into different banks of shared
/// memory.
constexpr int row_stride(int order) { return order % 4 == 2 ? order : order + 2; }

/// Returns whether the threads of a team can keep a dense block of this order in their registers, beside
/// their shares of about a dozen vectors.
constexpr bool fits_registers(int order, int states, int team) {
  constexpr int vectors = 12, most_values = 44;
  return (order + team - 1) / team * order + vectors * ((states + team - 1) / team) <= most_values;
}

/// Returns whether a team's vectors are so long that its registers have no room for the guards' vectors.
constexpr bool has_long_shares(int states, int team) { return states > 4 * team; }

/// A *sector* is the smallest piece of memory that a GPU moves. It holds this many doubles.
constexpr int sector_words = 4;

/// The shared memory of kernels/observers/row_buffer.hpp holds a HeldRows for each thread of the block, and
/// then a BufferedColumn for each column of the output.
struct HeldRows {
  long long first_cell;
  unsigned count;
};
struct BufferedColumn {
  /// The padding puts the words of one thread into different banks.
  double words[sector_words][block_threads + sector_words];
};
/// A buffer for more columns would crowd blocks out of a multiprocessor, so further columns are stored
/// directly.
constexpr int most_buffered_columns = 8;

}  // namespace stiffsweep::kernel
