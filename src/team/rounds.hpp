// Puts the chains of a program side by side, in *rounds* of at most one chain for each thread of a team.
//
// A round is a sequence of *steps*, and in each step all threads execute links of the same letter
// (chains.hpp). The letters of each chain are a subsequence of the round's letters, and a thread sits out the
// steps that its chain lacks. So a short sum can run beside a long one.
#pragma once

#include "team/chains.hpp"

namespace stiffsweep::team {

/// For each thread of the round, the link that it executes in this step, or null if it sits the step out. At
/// least one thread has a link.
using Step = std::vector<const Link*>;

const Link& first_link(const Step& step);

struct Round {
  /// The value that each thread computes, by its rank. Any further threads of the team are idle.
  std::vector<int> results;
  std::vector<Step> steps;
};

/// Counts what a team spends on a sequence of rounds.
struct Work {
  /// The number of arithmetic instructions that each thread issues, whether it needs them or not.
  double arithmetic = 0;
  /// The number of those instructions that a thread needs, on average over the team.
  double useful = 0;
  /// The number of instructions that read or write shared memory.
  double accesses = 0;
  /// The number of those accesses in which a round of more than 16 threads wants different cells. In doubles,
  /// such an access takes two wavefronts, which are transfers of 128 bytes.
  double wide_accesses = 0;
};

/// Arranges the chains in rounds. The rounds point into `chains`, which must outlive them.
std::vector<Round> arrange_in_rounds(const Chains& chains, int threads);

Work work_of(const std::vector<Round>& rounds, int threads);

}  // namespace stiffsweep::team
