// Counts what the accesses of one instruction cost.
#pragma once

#include "launch.hpp"

namespace gpusim {

class Traffic {
 public:
  Traffic(Word bytes_each, bool stores) : bytes_each_(bytes_each), stores_(stores) {}

  void add_local() { ++local_; }
  void add_global(Word address, bool is_table) {
    global_[globals_++] = address;
    is_table_ = is_table;
  }
  void add_shared(Word address, int lane) {
    shared_[lane] = address;
    shared_lanes_ |= Mask{1} << lane;
  }

  void count(Counts& counts);

 private:
  void count_sectors(Counts& counts);
  void count_wavefronts(Counts& counts) const;
  bool lanes_read_in_pairs() const;

  Word bytes_each_;
  bool stores_;
  Word local_ = 0;
  std::array<Word, warp_size> global_, shared_;
  std::size_t globals_ = 0;
  bool is_table_ = false;
  Mask shared_lanes_ = 0;
};

}  // namespace gpusim
