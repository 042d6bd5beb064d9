// Plans how a team of GPU threads runs a program, by cutting it into chains and arranging those in rounds.
#pragma once

#include "team/rounds.hpp"

namespace stiffsweep::team {

/// The chains and rounds of one program. A schedule cannot be copied, since its rounds point into its chains.
struct Schedule {
  std::unique_ptr<const Chains> chains;
  std::vector<Round> rounds;
  Work work;
};

/// Returns the schedule of a program. It tries several lengths for the pieces of long sums, and keeps the one
/// that gives the least work.
Schedule schedule(const Program& program, int threads);

}  // namespace stiffsweep::team
