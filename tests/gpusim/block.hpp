// The memory that the threads of a block reach: its shared memory, the parameters, and the device's.
#pragma once

#include <random>

#include "launch.hpp"

namespace gpusim {

/// What the blocks of a launch have in common.
struct Grid {
  Launch& launch;
  Memory& memory;
  Tick& now;
  Tick started;
  std::mt19937_64* shuffler;  ///< null to run all in order
  Counts counts;

  /// From 0 up to `end`; 0 unless the order is shuffled.
  Word draw(Word end) const { return shuffler ? (*shuffler)() % end : 0; }
};

struct Block {
  Grid* grid = nullptr;
  std::array<unsigned, 3> index{};
  std::vector<char> shared, dynamic_shared;
  History history;

  /// One lane's access to memory that others can reach.
  struct Request {
    Space space;
    Word address, bytes;
    bool writes;
    Access access;
  };

  /// Checks the bounds, and looks for a race.
  char* locate(const Request& request, const Ordering& ordering);
};

}  // namespace gpusim
