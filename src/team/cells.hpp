// Gives each value of a team's function a *cell*, which is the place of one number in shared memory.
//
// Shared memory is divided into banks, and accesses to different cells of one bank take turns. So the values
// that the threads read or write in the same instruction should get cells in different banks.
//
// An argument that lies in the threads' registers is *staged*: it is put into cells before the function runs,
// and an output is taken from its cells afterwards.
#pragma once

#include "team/rounds.hpp"

namespace stiffsweep::team {

/// Describes what a function may assume about the team's shared memory.
struct Memory {
  /// This many neighbouring threads can read at once, if their cells differ modulo this number.
  int banks;
  int first_free;  ///< The function may use the cells from this one on.
  /// For each argument that lies in shared memory anyway, the cell at which it starts. The other arguments
  /// have -1, and are staged.
  std::array<int, most_arguments> resident;
  /// The number of an argument whose elements lie in `scattered_cells`, or -1. If there is such an argument,
  /// the function may also use the remaining cells before `first_free`.
  int scattered = -1;
  std::span<const int> scattered_cells;
};

/// Says which elements of a staged argument the function uses, and where they lie while it runs.
struct Staging {
  /// The function uses no elements other than those from `first` up to but excluding `end`.
  int first = 0, end = 0;
  int origin = 0;  ///< The element i has the cell origin + i.
  /// Whether the elements are put into the cells before the function, and whether they are taken from there
  /// after it.
  bool is_put = false, is_taken = false;
};

struct Cells {
  /// The cell of each value in Chains::values.
  std::vector<int> of_value;
  std::array<Staging, most_arguments> arguments;
  int end;  ///< No cell from here on is used.
};

/// Assigns the cells. A cell is reused once its value has been read for the last time.
Cells assign_cells(const Chains& chains, const std::vector<Round>& rounds, const Memory& memory);

}  // namespace stiffsweep::team
