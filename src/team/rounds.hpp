// Puts the chains of a program side by side, in *rounds* of one chain for each thread of a team.
//
// A round has a sequence of *steps*, each of one letter. The letters of each of its chains are a subsequence
// of those, and a thread sits out the steps that its chain lacks. So a short sum runs beside a long one.
#pragma once

#include "team/chains.hpp"

namespace stiffsweep::team {

/// For each thread of the round, a step has its link, or null. At least one has a link.
using Step = std::vector<const Link*>;

const Link& first_link(const Step& step);

struct Round {
  std::vector<int> results;  ///< It has the value that each thread computes. The other threads are idle.
  std::vector<Step> steps;
};

/// What a team spends on some rounds.
struct Work {
  /// It counts the instructions that each thread issues, whether it needs them or not.
  double arithmetic = 0;
  double useful = 0;    ///< It counts those that are needed, in the mean over the threads.
  double accesses = 0;  ///< It counts the instructions that read or write shared memory.
  /// It counts those of them in which more than 16 threads want different cells. In doubles, such an access
  /// takes two wavefronts.
  double wide_accesses = 0;
};

/// The rounds point into the chains.
std::vector<Round> arrange_in_rounds(const Chains& chains, int threads);

Work work_of(const std::vector<Round>& rounds, int threads);

}  // namespace stiffsweep::team
