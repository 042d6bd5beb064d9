// Prints the functions of a listing for a team of GPU threads.
#pragma once

#include "program/listing.hpp"
#include "team/rounds.hpp"

namespace stiffsweep::team {

struct Functions {
  std::string text;
  /// The number of cells that a team needs, and how many of them hold the factors. See
  /// kernels/lanes/team.hpp.
  int cells = 0, factor_cells = 0;
  /// The work of each function, by its name.
  std::map<std::string, Work> work;
};

Functions print_functions(const Listing& listing, int threads, bool floats);

}  // namespace stiffsweep::team
