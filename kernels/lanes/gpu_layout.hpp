// The sizes of a GPU's blocks and of their shared memory, as the host and the device both see them.
#pragma once

namespace stiffsweep::kernel {

constexpr int warp_threads = 32, block_threads = 128;

/// A kernel with teams has one warp in a block, so that as many fit as their shared memory allows.
constexpr int threads_in_block(int team) { return team > 1 ? warp_threads : block_threads; }

/// The distance between the rows of a team's dense block, whose order is even. It is an odd number of pairs,
/// which puts the pairs of neighbouring rows into different banks.
constexpr int row_stride(int order) { return order % 4 == 2 ? order : order + 2; }

/// Whether the threads of a team can keep a dense block of this order in their registers, beside their shares
/// of about a dozen vectors.
constexpr bool fits_registers(int order, int states, int team) {
  constexpr int vectors = 12, most_values = 44;
  return (order + team - 1) / team * order + vectors * ((states + team - 1) / team) <= most_values;
}

/// Whether the vectors of a team leave no room in its registers for those of the guards.
constexpr bool has_long_shares(int states, int team) { return states > 4 * team; }

/// A sector of memory, which is the least that a GPU moves, holds this many doubles.
constexpr int sector_words = 4;

/// The shared memory of kernels/observers/row_buffer.hpp: one of these for each thread of the block, and then
/// the columns. More columns than these would crowd blocks out of a multiprocessor, and are stored directly.
struct HeldRows {
  long long first_cell;
  unsigned count;
};
struct BufferedColumn {
  double words[sector_words]
              [block_threads + sector_words];  ///< The padding puts a row's words into different banks.
};
constexpr int most_buffered_columns = 8;

}  // namespace stiffsweep::kernel
