// Buffers the output rows of a GPU's threads, so that their stores coalesce.
//
// Neighbouring threads write different rows of systems that lie far apart in memory, so no layout makes their
// stores adjacent. But four rows of one system's column fill a sector of memory. So each thread collects four
// rows in shared memory, and then four lanes of the warp store them with one instruction.
#pragma once

#include "kernels/batch.hpp"
#include "kernels/lanes/gpu_layout.hpp"

namespace stiffsweep::kernel {

extern __shared__ HeldRows row_buffer_memory[];

/// Whether a problem uses the buffer. The threads of a team store their own components directly. Subjects do
/// not use it either, since their rows have gaps between them.
template <class P>
constexpr bool buffers_rows = team_size == 1 && !P::has_subjects && P::has_output_times;

/// The buffer may be used only for a batch with several rows. The host gives other launches no shared memory
/// for it.
template <class P>
class RowBuffer {
 public:
  static constexpr int size = P::states + P::outputs,
                       buffered = size < most_buffered_columns ? size : most_buffered_columns;

  SS_INLINE explicit RowBuffer(const Batch& batch) : batch_(batch) {}

  /// Every thread calls open() at the start of a launch, and close() at its end.
  SS_INLINE void open() const {
    if (is_used()) held()[threadIdx.x].count = 0;
  }
  SS_INLINE void close() const {
    if (is_used()) flush(held()[threadIdx.x].count > 0);
  }

  /// Adds a row to the buffer. `cell` is the row's position within a column of the results. A system's rows
  /// must come in order, and `last` marks its last row.
  SS_INLINE void put(const Array<typename P::Real, size>& row, long long cell, bool last) const {
    const int word = static_cast<int>(cell & (sector_words - 1));
    HeldRows& own = held()[threadIdx.x];
    if (own.count++ == 0) own.first_cell = cell;
    SS_UNROLL_SMALL
    for (int i = 0; i < size; ++i) {
      const int column = batch_.selection.column_of[i];
      if (size > buffered && column >= buffered)
        batch_.results.values[column * column_length() + cell] = row[i];
      else if (column >= 0)
        columns()[column].words[word][threadIdx.x] = row[i];
    }
    flush(last || word == sector_words - 1);
  }

 private:
  static SS_INLINE HeldRows* held() { return row_buffer_memory; }
  static SS_INLINE BufferedColumn* columns() {
    return reinterpret_cast<BufferedColumn*>(held() + block_threads);
  }

  SS_INLINE bool is_used() const { return batch_.settings.save_count > 1; }
  SS_INLINE long long column_length() const {
    return static_cast<long long>(batch_.settings.save_count) * batch_.stride;
  }

  /// Stores the buffered rows of the lanes that are `due`. All lanes that happen to be here together help
  /// with that, in groups of four.
  SS_INLINE void flush(bool due) const {
    const unsigned lanes = __activemask();
    unsigned owners = __ballot_sync(lanes, due);
    if (owners == 0) return;
    const unsigned lane = threadIdx.x % warp_threads, rank = __popc(lanes & ((1U << lane) - 1)),
                   helpers = __popc(lanes);
    const unsigned quartet = rank / sector_words, quartets = ::max(helpers / sector_words, 1U);
    __syncwarp(lanes);
    do {
      // Each quartet takes one of the owners that are left.
      unsigned own = 0;
      SS_ROLLED
      for (unsigned k = 0; k < quartets && owners != 0; ++k, owners &= owners - 1)
        own = k == quartet ? owners : own;
      if (own != 0) store(threadIdx.x - lane + __ffs(own) - 1, rank % sector_words, helpers);
    } while (owners != 0);
    __syncwarp(lanes);
    if (due) held()[threadIdx.x].count = 0;
  }

  /// Stores the buffered row number `first` of the thread `owner`. If there are fewer than four helpers, it
  /// stores further rows too, at a distance of `helpers`.
  SS_INLINE void store(unsigned owner, unsigned first, unsigned helpers) const {
    const HeldRows rows = held()[owner];
    SS_ROLLED
    for (unsigned k = first; k < rows.count; k += helpers) {
      double* const cell = batch_.results.values + rows.first_cell + k;
      const unsigned word = (static_cast<unsigned>(rows.first_cell) + k) % sector_words;
      SS_UNROLL
      for (int column = 0; column < buffered; ++column) {
        if (column < batch_.selection.columns)
          cell[column * column_length()] = columns()[column].words[word][owner];
      }
    }
  }

  const Batch& batch_;
};

}  // namespace stiffsweep::kernel
