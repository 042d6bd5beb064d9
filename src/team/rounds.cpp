// Puts the chains of a program side by side, in rounds.
#include "team/rounds.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace stiffsweep::team {
namespace {

/// The sequence of letters of a chain's links, or of a round's steps.
using Shape = std::u32string;

int values_read(const Link& link) {
  return static_cast<int>(std::ranges::count(link.sources(), Source::Kind::value, &Source::kind));
}

constexpr std::size_t half_warp = 16;

/// Counts the operands of a step for which its threads read different values.
int values_read_apart(const Step& step) {
  const Link& first = first_link(step);
  int count = 0;
  for (std::size_t k = 0; k < first.sources().size(); ++k) {
    const auto differs = [&](const Link* link) { return link && link->x[k].value != first.x[k].value; };
    count += first.x[k].kind == Source::Kind::value && std::ranges::any_of(step, differs) ? 1 : 0;
  }
  return count;
}

bool is_subsequence(const Shape& part, const Shape& whole) {
  std::size_t matched = 0;
  for (const char32_t letter : whole) matched += matched < part.size() && part[matched] == letter ? 1 : 0;
  return matched == part.size();
}

/// Returns the shortest sequence that has both a and b as subsequences.
Shape merged(const Shape& a, const Shape& b) {
  if (is_subsequence(b, a)) return a;
  if (is_subsequence(a, b)) return b;
  // common(i, j) is the length of the longest common subsequence of a from position i on and b from position
  // j on.
  std::vector<int> table((a.size() + 1) * (b.size() + 1));
  const auto common = [&](std::size_t i, std::size_t j) -> int& { return table[i * (b.size() + 1) + j]; };
  for (std::size_t i = a.size(); i-- > 0;) {
    for (std::size_t j = b.size(); j-- > 0;)
      common(i, j) = a[i] == b[j] ? common(i + 1, j + 1) + 1 : std::max(common(i + 1, j), common(i, j + 1));
  }
  Shape result;
  std::size_t i = 0, j = 0;
  while (i < a.size() && j < b.size()) {
    const bool is_shared = a[i] == b[j], takes_a = is_shared || common(i + 1, j) >= common(i, j + 1);
    result += takes_a ? a[i++] : b[j++];
    j += is_shared ? 1 : 0;
  }
  return result + a.substr(i) + b.substr(j);
}

/// Fills one round after another with chains that are *ready*, which means that all chains they wait for have
/// run. Each round starts from the most *urgent* chain, the one with the longest sequence of other chains
/// waiting for it. Less urgent chains are put off, so that many of the same shape are ready by the time one
/// of them is urgent.
class Arranger {
 public:
  Arranger(const Chains& program, int threads)
      : chains_(program.chains),
        threads_(threads),
        urgency_(chains_.size()),
        waiting_(chains_.size()),
        users_(chains_.size()) {
    for (int chain = static_cast<int>(chains_.size()) - 1; chain >= 0; --chain) {
      for (const int earlier : chains_[chain].waits_for) {
        urgency_[earlier] = std::max(urgency_[earlier], urgency_[chain] + 1);
        users_[earlier].push_back(chain);
        ++waiting_[chain];
      }
    }
    for (int chain = 0; chain < std::ssize(chains_); ++chain) {
      if (waiting_[chain] == 0) make_ready(chain);
    }
  }

  std::vector<Round> arrange() && {
    std::vector<Round> rounds;
    while (!ready_.empty()) {
      const auto [shape, members] = fill_round();
      rounds.push_back(lay_out(shape, members));
      for (const int chain : members) {
        for (const int user : users_[chain]) {
          if (--waiting_[user] == 0) make_ready(user);
        }
      }
    }
    return rounds;
  }

 private:
  /// The ready chains of one shape, as pairs of the negated urgency and the chain, so that the most urgent
  /// comes first.
  using Queue = std::set<std::pair<int, int>>;
  using Ready = std::map<Shape, Queue>;

  struct Filling {
    Shape shape;
    std::vector<int> members;
  };

  void make_ready(int chain) {
    Shape shape;
    for (const Link& link : chains_[chain].links) {
      shape += link.letter();
      costs_[link.letter()] = link.arithmetic() + values_read(link);
    }
    ready_[shape].emplace(-urgency_[chain], chain);
  }

  int cost(const Shape& shape) const {
    constexpr int of_storing = 2;
    int total = of_storing;
    for (const char32_t letter : shape) total += costs_.at(letter);
    return total;
  }

  /// Chooses the chains of the next round. It adds the ready chains of one shape after another, for as long
  /// as that raises the useful share of the round's work.
  Filling fill_round() {
    auto next = std::ranges::min_element(ready_, {}, [&](const Ready::value_type& queue) {
      return std::pair(queue.second.begin()->first, -cost(queue.first));
    });
    Filling round;
    for (double useful = 0; next != ready_.end(); next = best_addition(round, useful)) {
      auto& [shape, queue] = *next;
      round.shape = merged(round.shape, shape);
      for (; !queue.empty() && std::ssize(round.members) < threads_; queue.erase(queue.begin())) {
        round.members.push_back(queue.begin()->second);
        useful += cost(shape);
      }
      if (queue.empty()) ready_.erase(next);
    }
    return round;
  }

  /// Returns the shape whose chains would improve the round most, or the end of `ready_` if none would.
  /// Chains that can wait join only if they lengthen the round by little more than their share of a full
  /// round of their own.
  Ready::iterator best_addition(const Filling& round, double useful) {
    constexpr double tolerated_excess = 1.5;
    const std::ptrdiff_t idle = threads_ - std::ssize(round.members);
    const int old_cost = cost(round.shape);
    auto best = ready_.end();
    double best_gain = 0;
    for (auto other = ready_.begin(); idle > 0 && other != ready_.end(); ++other) {
      const auto& [shape, queue] = *other;
      const auto joining = static_cast<double>(std::min(idle, std::ssize(queue)));
      const double work = joining * cost(shape), new_cost = cost(merged(round.shape, shape));
      const bool can_wait = urgency_[queue.begin()->second] < urgency_[round.members[0]];
      if (can_wait && new_cost - old_cost > tolerated_excess * work / threads_) continue;
      const double gain = ((useful + work) / new_cost - useful / old_cost) / joining;
      if (gain > best_gain) best = other, best_gain = gain;
    }
    return best;
  }

  Round lay_out(const Shape& shape, std::vector<int> members) const {
    std::ranges::sort(members);  // Neighbours in the program tend to read neighbouring cells.
    Round round{.steps = std::vector(shape.size(), Step(members.size()))};
    for (const int chain : members) {
      std::size_t step = 0;
      for (const Link& link : chains_[chain].links) {
        step = shape.find(link.letter(), step);
        round.steps[step++][round.results.size()] = &link;
      }
      round.results.push_back(chains_[chain].result);
    }
    std::erase(round.steps, Step(members.size()));
    return round;
  }

  const std::vector<Chain>& chains_;
  int threads_;
  std::vector<int> urgency_, waiting_;
  std::vector<std::vector<int>> users_;
  std::map<char32_t, int> costs_;
  Ready ready_;
};

}  // namespace

const Link& first_link(const Step& step) {
  return **std::ranges::find_if(step, [](const Link* link) { return link != nullptr; });
}

std::vector<Round> arrange_in_rounds(const Chains& chains, int threads) {
  return Arranger(chains, threads).arrange();
}

Work work_of(const std::vector<Round>& rounds, int threads) {
  Work work;
  for (const Round& round : rounds) {
    work.accesses += 1;
    work.wide_accesses += round.results.size() > half_warp ? 1 : 0;
    for (const Step& step : round.steps) {
      const Link& link = first_link(step);
      const auto active = static_cast<double>(
          std::ranges::count_if(step, [](const Link* own) { return own != nullptr && !own->only_loads; }));
      work.arithmetic += active > 0 ? link.arithmetic() : 0;
      work.useful += link.arithmetic() * active / threads;
      work.accesses += values_read(link);
      work.wide_accesses += round.results.size() > half_warp ? values_read_apart(step) : 0;
    }
  }
  return work;
}

}  // namespace stiffsweep::team
