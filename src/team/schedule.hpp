// A program as a team of GPU threads runs it.
#pragma once

#include "team/rounds.hpp"

namespace stiffsweep::team {

/// It cannot be copied, since its rounds point into its chains.
struct Schedule {
  std::unique_ptr<const Chains> chains;
  std::vector<Round> rounds;
  Work work;
};

/// Tries several lengths for the pieces of long sums, and keeps the one that gives the least work.
Schedule schedule(const Program& program, int threads);

}  // namespace stiffsweep::team
