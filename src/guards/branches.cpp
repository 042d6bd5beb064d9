// This file builds the formulas for the signs of the determinants and the denominators of the algebraic
// equations. branches.hpp explains their purpose.
#include "guards/branches.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "guards/blocks.hpp"
#include "model/parts.hpp"

namespace stiffsweep {
namespace {

using SparseRow = std::map<int, Term>;

Term sign_of(Term x) { return (x.constant(0) < x) - (x < x.constant(0)); }

/// Returns a formula for the sign of a block's determinant. `rows` holds the rows of the block, keyed by the
/// numbers of their unknowns. It eliminates the unknowns one by one, always taking the shortest row next, and
/// multiplies the signs of the pivots.
Term sign_of_determinant(std::map<int, SparseRow> rows, Term one) {
  // The elimination stops after this many updates, since the formula would become larger than any model. The
  // remaining diagonal entries then stand in for their pivots, which may raise a false doubt.
  constexpr std::size_t most_updates = 100'000;
  std::size_t updates = 0;
  Term sign = one;
  while (!rows.empty()) {
    auto pivot =
        rows.extract(std::ranges::min_element(rows, {}, [](const auto& row) { return row.second.size(); }));
    Term diagonal = pivot.mapped().try_emplace(pivot.key(), one.constant(0)).first->second;
    // A pivot may be 0 although the determinant is not. Replacing it by a tiny number leaves the sign of the
    // determinant unchanged.
    constexpr double tiny_pivot = 1e-18;
    if (!rows.empty()) diagonal = diagonal.select(diagonal, one.constant(tiny_pivot));
    pivot.mapped().erase(pivot.key());
    sign = sign * sign_of(diagonal);
    for (auto& [number, row] : rows) {
      const auto entry = row.extract(pivot.key());
      if (entry.empty() || updates > most_updates) continue;
      const Term multiplier = entry.mapped() / diagonal;
      for (const auto& [column, upper] : pivot.mapped()) {
        Term& target = row.try_emplace(column, one.constant(0)).first->second;
        target = target - multiplier * upper;
        ++updates;
      }
    }
  }
  return sign;
}

}  // namespace

void find_branch_signs(Equations& equations, Guards& guards) {
  Graph& graph = equations.graph;
  const std::span constraints = std::span(equations.rhs).subspan(equations.differential / equations.copies());
  // The algebraic states of the first copy are counted from 0 here.
  const auto first = static_cast<int>(equations.differential);
  const auto reads_any = [&](const std::vector<NodeId>& formulas, const auto& is_wanted) {
    return std::ranges::any_of(graph.needed_by(formulas), [&](NodeId id) {
      return graph[id].op == Op::state && is_wanted(graph[id].index() - first);
    });
  };

  const std::vector<Gradient> gradients = jacobian(graph, constraints);
  std::vector<std::vector<int>> pattern(gradients.size());
  for (std::size_t i = 0; i < gradients.size(); ++i) {
    for (const Partial& entry : gradients[i]) {
      if (entry.state >= first) pattern[i].push_back(entry.state - first);
    }
  }
  for (const std::vector<int>& block : strong_components(pattern)) {
    const auto is_inside = [&](int unknown) { return std::ranges::binary_search(block, unknown); };
    std::map<int, SparseRow> rows;
    std::vector<NodeId> entries;
    for (const int i : block) {
      for (const auto& [state, slope] : gradients[i]) {
        if (!is_inside(state - first)) continue;
        rows[i].emplace(state - first, equations.term(slope));
        entries.push_back(slope);
      }
    }
    // Equations that are linear in their unknowns have only one solution, and need no sign.
    if (reads_any(entries, is_inside))
      guards.branch_signs.push_back(sign_of_determinant(std::move(rows), equations.term(Graph::one)).id);
  }
  if (guards.branch_signs.empty()) return;

  std::set<NodeId> denominators;
  for (const NodeId id : graph.needed_by(constraints)) {
    if (graph[id].op != Op::divide) continue;
    for (const Term factor : vanishing_factors(equations.term(id).operand(1))) {
      if (reads_any({factor.id}, [](int unknown) { return unknown >= 0; })) denominators.insert(factor.id);
    }
  }
  guards.denominators.assign(denominators.begin(), denominators.end());
  for (const NodeId id : denominators) guards.branch_signs.push_back(sign_of(equations.term(id)).id);
}

}  // namespace stiffsweep
