// Plans how a team of GPU threads runs a program.
#include "team/schedule.hpp"

namespace stiffsweep::team {

Schedule schedule(const Program& program, int threads) {
  const auto cost = [](const Schedule& tried) { return tried.work.arithmetic + 2 * tried.work.accesses; };
  Schedule best;
  for (const std::size_t longest_sum : {64, 32, 16, 8, 4}) {
    Schedule tried{std::make_unique<const Chains>(cut_into_chains(program, longest_sum))};
    if (best.chains && tried.chains->chains.size() == best.chains->chains.size()) continue;
    tried.rounds = arrange_in_rounds(*tried.chains, threads);
    tried.work = work_of(tried.rounds, threads);
    if (best.chains && cost(tried) > 1.1 * cost(best)) break;
    if (!best.chains || cost(tried) < cost(best)) best = std::move(tried);
  }
  return best;
}

}  // namespace stiffsweep::team
