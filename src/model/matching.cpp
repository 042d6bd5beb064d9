// Finds a maximum bipartite matching by the method of augmenting paths.
#include "model/matching.hpp"

#include <functional>

namespace stiffsweep {

std::vector<int> match(const std::vector<std::vector<int>>& choices, std::size_t unknowns) {
  std::vector<int> equation_of(unknowns, -1);
  std::vector<bool> visited;
  const std::function<bool(int)> place = [&](int equation) {
    for (const int unknown : choices[equation]) {
      if (visited[unknown]) continue;
      visited[unknown] = true;
      if (equation_of[unknown] >= 0 && !place(equation_of[unknown])) continue;
      equation_of[unknown] = equation;
      return true;
    }
    return false;
  };
  for (int equation = 0; equation < std::ssize(choices); ++equation) {
    visited.assign(unknowns, false);
    place(equation);
  }
  return equation_of;
}

}  // namespace stiffsweep
