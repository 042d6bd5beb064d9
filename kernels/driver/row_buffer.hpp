// Coalesces a GPU thread's output rows.
//
// Neighbouring threads pass different rows of systems that lie far apart, so no layout makes their stores
// adjacent. But four rows of one system's column fill a sector of memory. So each thread collects that many
// in shared memory, and then four lanes store them with one instruction.
#pragma once

#include "kernels/entry/launch.hpp"

namespace stiffsweep::kernel {

/// Only for a batch with several rows: the host gives other launches no shared memory.
class RowBuffer {
 public:
  SS_INLINE explicit RowBuffer(const Batch& batch) : batch_(batch) {}

  /// Every thread calls these two, first and last in a launch.
  SS_INLINE void open() const {
    if (is_used()) held()[threadIdx.x].count = 0;
  }
  SS_INLINE void close() const {
    if (is_used()) flush(held()[threadIdx.x].count > 0);
  }

  /// `cell` is the row's place within a column. A system's rows come in order, up to its `last`.
  template <class Real, int size>
  SS_INLINE void put(const Array<Real, size>& row, long long cell, bool last) const {
    const int word = static_cast<int>(cell & (sector_words - 1));
    HeldRows& own = held()[threadIdx.x];
    if (own.count++ == 0) own.first_cell = cell;
    SS_UNROLL_SMALL
    for (int i = 0; i < size; ++i) {
      const int column = batch_.selection.column_of[i];
      if (size > most_buffered_columns && column >= most_buffered_columns)
        batch_.results.values[column * column_length() + cell] = row[i];
      else if (column >= 0)
        columns()[column].words[word][threadIdx.x] = row[i];
    }
    flush(last || word == sector_words - 1);
  }

 private:
  static SS_INLINE HeldRows* held() {
    extern __shared__ HeldRows shared_memory[];
    return shared_memory;
  }
  static SS_INLINE BufferedColumn* columns() {
    return reinterpret_cast<BufferedColumn*>(held() + block_threads);
  }

  SS_INLINE bool is_used() const { return batch_.settings.save_count > 1; }
  SS_INLINE long long column_length() const {
    return static_cast<long long>(batch_.settings.save_count) * batch_.stride;
  }

  /// The lanes that happen to be here together store the rows of those that are `due`, in teams of four.
  SS_INLINE void flush(bool due) const {
    const unsigned lanes = __activemask();
    const unsigned owners = __ballot_sync(lanes, due);
    if (owners == 0) return;
    store_together(lanes, owners, batch_.results.values, column_length(), batch_.selection.columns);
    if (due) held()[threadIdx.x].count = 0;
  }

  /// Inlined, it would cost the integrator registers.
  static SS_OUTLINE void store_together(unsigned lanes, unsigned owners, double* values,
                                        long long column_length, int stored) {
    const int lane = threadIdx.x % warp_threads, rank = __popc(lanes & ((1U << lane) - 1));
    const int team_size = ::min(__popc(lanes), sector_words), teams = ::max(__popc(lanes) / sector_words, 1);
    __syncwarp(lanes);
    while (owners != 0) {
      int owner = -1;
      SS_ROLLED
      for (int team = 0; team < teams && owners != 0; ++team, owners &= owners - 1) {
        if (team == rank / sector_words) owner = threadIdx.x - lane + __ffs(owners) - 1;
      }
      if (owner < 0) continue;
      const HeldRows rows = held()[owner];
      SS_ROLLED
      for (int k = rank % sector_words; k < rows.count; k += team_size) {
        const long long cell = rows.first_cell + k;
        SS_ROLLED
        for (int column = 0; column < ::min(stored, most_buffered_columns); ++column)
          values[column * column_length + cell] = columns()[column].words[cell & (sector_words - 1)][owner];
      }
    }
    __syncwarp(lanes);
  }

  const Batch& batch_;
};

}  // namespace stiffsweep::kernel
