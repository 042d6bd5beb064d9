// Gives each value of a team's function a cell of shared memory.
#pragma once

#include "team/rounds.hpp"

namespace stiffsweep::team {

/// What a function may assume of the team's memory.
struct Memory {
  int banks;       ///< So many neighbouring threads read at once, if their cells differ modulo this number.
  int first_free;  ///< The function may use the cells from this one on.
  /// An argument that lies in shared memory anyway starts at this cell. The others have -1, and are *staged*.
  std::array<int, most_arguments> resident;
  /// The elements of this argument lie in the given cells. The other cells before `first_free` are then free.
  int scattered = -1;
  std::span<const int> scattered_cells;
};

/// The part of a staged argument that the function uses, and where it lies while the function runs.
struct Staging {
  int first = 0, end = 0;
  int origin = 0;  ///< The element i has the cell origin + i.
  bool is_put = false, is_taken = false;
};

struct Cells {
  std::vector<int> of_value;
  std::array<Staging, most_arguments> arguments;
  int end;  ///< No cell from here on is used.
};

/// A cell is used again once its value has been read for the last time.
Cells assign_cells(const Chains& chains, const std::vector<Round>& rounds, const Memory& memory);

}  // namespace stiffsweep::team
