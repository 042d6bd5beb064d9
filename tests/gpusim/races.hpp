// Finds data races in shared and global memory, whatever order the threads happen to run in.
//
// Two accesses race if they touch the same byte, one of them writes, they are not both atomic or volatile,
// and nothing orders them. A launch orders all accesses, a barrier those of its block, and __syncwarp those
// of the lanes that it names. Lanes that merely run in lockstep are not ordered, and neither votes nor
// shuffles order memory. Data that is published by a fence and a flag would be reported, wrongly; no kernel
// here does that.
#pragma once

#include <array>
#include <memory>

#include "ptx.hpp"

namespace gpusim {

/// The simulator counts instructions over all warps and launches, from 1.
using Tick = Word;

struct Access {
  Tick tick : 40;
  Word thread : 23;    ///< in the launch, with each block padded to whole warps
  Word is_strong : 1;  ///< atomic or volatile
};

/// Which earlier accesses the lanes of one warp are ordered after.
class Ordering {
 public:
  /// The block has the threads from `block_first` up to `block_end`.
  void start(Tick launch, Word block_first, Word block_end, Word warp_first);
  void pass_barrier(Tick now) { barrier_ = now; }
  void synchronize(Mask lanes, Tick now);

  Word thread(int lane) const { return warp_first_ + lane; }
  bool orders(Access earlier, Access later) const {
    if (earlier.tick <= launch_ || earlier.thread == later.thread) return true;
    if (earlier.thread < block_first_ || earlier.thread >= block_end_) return false;
    if (earlier.tick < barrier_) return true;
    const Word lane = earlier.thread - warp_first_;
    return lane < warp_size && earlier.tick < seen_[later.thread - warp_first_][lane];
  }

 private:
  Tick launch_ = 0, barrier_ = 0;
  Word block_first_ = 0, block_end_ = 0, warp_first_ = 0;
  std::array<std::array<Tick, warp_size>, warp_size> seen_{};  // [lane][other]: a vector clock for each lane
};

/// The latest accesses to each byte of one allocation, or of a block's shared memory.
class History {
 public:
  /// Throws a Fault if the access races with an earlier one.
  void note(Word offset, Word bytes, bool writes, Access access, const Ordering& ordering);

 private:
  /// Of many readers it keeps the latest, and one that the latest is not ordered after.
  struct Cell {
    Access write, read, other_read;
  };
  /// A cell stands for as many bytes as the smallest access to its page had.
  struct Page {
    Word cell_bytes = page_bytes;
    std::vector<Cell> cells{1};
  };
  static constexpr Word page_bytes = 1024;

  std::vector<Page> pages_;
};

}  // namespace gpusim
