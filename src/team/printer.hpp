// Prints the functions of a listing for a team of GPU threads.
#pragma once

#include "program/listing.hpp"
#include "team/rounds.hpp"

namespace stiffsweep::team {

struct Functions {
  std::string text;
  int cells = 0, factor_cells = 0;   ///< kernels/lanes/team.hpp explains these.
  std::map<std::string, Work> work;  ///< It has that of each function.
};

Functions print_functions(const Listing& listing, int threads, bool floats);

}  // namespace stiffsweep::team
