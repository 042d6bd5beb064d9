// Gives a quotient its true slope where its denominator is infinite.
#include "model/poles.hpp"

#include <cmath>
#include <map>

#include "model/term.hpp"

namespace stiffsweep {
namespace {

/// This maps each divisor c within a formula to its *residue* r, such that the formula behaves like r / c as
/// c nears 0.
using Residues = std::map<NodeId, Term>;

/// Returns the residues of f. `budget` bounds the number of nodes that are visited.
Residues residues_of(Term f, int& budget) {
  const Op op = f.node().op;
  const bool is_arithmetic = op == Op::negate || (op >= Op::add && op <= Op::pow);
  if (!is_arithmetic || !f.node().has(has_pole) || --budget < 0) return {};
  const Term a = f.operand(0), b = f.operand(1), one = f.constant(1);
  Residues result;
  const auto add = [&](NodeId divisor, Term residue) {
    const auto [entry, is_new] = result.try_emplace(divisor, residue);
    if (!is_new) entry->second = entry->second + residue;
  };
  const auto add_all = [&](Term part, Term factor) {
    for (const auto& [divisor, residue] : residues_of(part, budget)) add(divisor, residue * factor);
  };
  switch (op) {
    case Op::negate: add_all(a, -one); break;
    case Op::multiply:
      add_all(a, b);
      add_all(b, a);
      break;
    case Op::divide:
      add_all(a, b.inverse());
      if (b.node().op != Op::constant) add(b.id, a);
      break;
    // The residue of a higher power is infinite.
    case Op::pow: add_all(a, b.equals(one).select(one, f.constant(HUGE_VAL))); break;
    default: add_all(a, one); add_all(b, op == Op::add ? one : -one);
  }
  return result;
}

/// Returns the denominator with each divisor that does not vary made tiny where it is 0. That is computed
/// once for each system, and so adds no work to a step.
Term without_constant_poles(Term denominator, const Residues& residues) {
  constexpr double tiny = 1e-100;  // Even the square of its reciprocal is finite.
  Graph& graph = *denominator.graph;
  return {
      &graph, graph.rewrite({&denominator.id, 1}, [&](NodeId /*old*/, NodeId rebuilt) {
        if (graph[rebuilt].op != Op::divide) return rebuilt;
        const Term quotient{&graph, rebuilt}, divisor = quotient.operand(1);
        if (divisor.node().varies() || !residues.contains(divisor.id)) return rebuilt;
        return (quotient.operand(0) / (divisor + divisor.select(divisor.constant(0), divisor.constant(tiny))))
            .id;
      })[0]};
}

Term with_true_slopes(Term quotient) {
  constexpr int most_parts = 48;
  const Term numerator = quotient.operand(0), denominator = quotient.operand(1), zero = quotient.constant(0);
  int budget = most_parts;
  Residues residues = residues_of(denominator, budget);
  if (residues.empty()) return quotient;
  Term result = numerator / without_constant_poles(denominator, residues);
  std::erase_if(residues, [&](const auto& entry) { return !(*quotient.graph)[entry.first].varies(); });
  // Where two divisors vanish together, the slope depends on the direction, and is left at 0.
  Term vanishing = zero;
  for (const auto& entry : residues) vanishing = vanishing + Term{quotient.graph, entry.first}.equals(zero);
  for (const auto& [id, residue] : residues) {
    const Term divisor{quotient.graph, id};
    const Term is_simple_pole =
        divisor.equals(zero) && vanishing.equals(quotient.constant(1)) && residue.finite();
    result = is_simple_pole.select(numerator * divisor / residue, result);
  }
  return result;
}

}  // namespace

void restore_slopes_at_poles(Definition& model) {
  Graph& graph = model.graph;
  model.rewrite(Definition::Part::all, [&](NodeId /*old*/, NodeId rebuilt) {
    return graph[rebuilt].op == Op::divide ? with_true_slopes({&graph, rebuilt}).id : rebuilt;
  });
}

}  // namespace stiffsweep
