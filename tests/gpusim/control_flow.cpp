// Post-dominators, by the iterative algorithm of Cooper, Harvey and Kennedy (2001) on the reversed graph.
#include "ptx.hpp"

namespace gpusim {

void find_reconvergence(Function& function) {
  const int end = static_cast<int>(function.code.size());
  std::vector<std::vector<int>> successors(end + 1), predecessors(end + 1);
  for (int pc = 0; pc < end; ++pc) {
    const Instruction& in = function.code[pc];
    // A trap ends the whole launch, so no lane waits for one that goes there.
    if (in.opcode == Opcode::trap && in.guard.kind != Operand::Kind::reg) continue;
    const bool leaves = in.opcode == Opcode::ret || in.opcode == Opcode::exit;
    successors[pc] = leaves ? std::vector{end} : in.targets;
    if (successors[pc].empty() || in.guard.kind == Operand::Kind::reg) successors[pc].push_back(pc + 1);
    for (const int next : successors[pc]) predecessors[next].push_back(pc);
  }

  std::vector<int> postorder, rank(end + 1, -1), visited_edges(end + 1);
  rank[end] = 0;
  for (std::vector<int> path = {end}; !path.empty();) {
    const int node = path.back();
    if (visited_edges[node] == std::ssize(predecessors[node])) {
      rank[node] = static_cast<int>(postorder.size());
      postorder.push_back(node);
      path.pop_back();
    } else if (const int earlier = predecessors[node][visited_edges[node]++]; rank[earlier] < 0) {
      rank[earlier] = 0;
      path.push_back(earlier);
    }
  }

  std::vector<int> dominator(end + 1, -1);
  dominator[end] = end;
  const auto meet = [&](int a, int b) {
    while (a != b) {
      int& lower = rank[a] < rank[b] ? a : b;
      lower = dominator[lower];
    }
    return a;
  };
  for (bool changed = true; changed;) {
    changed = false;
    for (auto node = postorder.rbegin() + 1; node != postorder.rend(); ++node) {
      int common = -1;
      for (const int next : successors[*node]) {
        if (dominator[next] >= 0) common = common < 0 ? next : meet(common, next);
      }
      changed = changed || common != dominator[*node];
      dominator[*node] = common;
    }
  }
  for (int pc = 0; pc < end; ++pc) function.code[pc].reconverge = dominator[pc] < 0 ? end : dominator[pc];
}

}  // namespace gpusim
