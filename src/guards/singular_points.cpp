// This file builds the margins of the kinks, poles and edges of the right-hand side. singular_points.hpp
// explains their purpose.
#include "guards/singular_points.hpp"

#include <set>
#include <utility>

#include "guards/features.hpp"
#include "model/parts.hpp"
#include "model/signs.hpp"
#include "model/sliding.hpp"

namespace stiffsweep {
namespace {

/// Collects the margins for the zeros of formulas. A formula such as a square vanishes without changing sign,
/// so each formula is split into its factors. A factor that is never negative is left out.
class Zeros {
 public:
  explicit Zeros(Graph& graph) : signs_(graph) {}

  void add(Term term) {
    for (const Term factor : vanishing_factors(term)) {
      if (!signs_.is_never_negative(factor.id) && visited_.insert(factor.id).second)
        found.push_back(factor.id);
    }
  }

  std::vector<NodeId> found;

 private:
  Signs signs_;
  std::set<NodeId> visited_;
};

/// Adds the margin of f if f has a kink, or a rounded corner that acts like one.
void add_kinks(Term f, Zeros& zeros) {
  const Op op = f.node().op;
  if (op == Op::abs) zeros.add(f.operand(0));
  if (op == Op::min || op == Op::max) zeros.add(f.operand(0) - f.operand(1));
  if (op != Op::log && op != Op::log10) return;
  // log(cosh(u)) is a rounded |u|, and log(1 + exp(u)) a rounded max(0, u).
  for (const Term factor : vanishing_factors(f.operand(0))) {
    if (factor.node().op == Op::cosh) zeros.add(factor.operand(0));
    for (const Term lead : leads_of_terms(factor)) zeros.add(lead);
  }
}

/// Adds the margin of f if f has a pole, or a domain with an edge.
void add_poles_and_edges(Term f, Zeros& zeros) {
  const Term a = f.operand(0), b = f.operand(1), one = f.constant(1);
  switch (f.node().op) {
    case Op::divide:
    case Op::bessely: return zeros.add(b);
    case Op::sqrt:
    case Op::pow: return zeros.add(a);
    case Op::log:
    case Op::log10: return zeros.add(without_floor(a));
    case Op::tan: return zeros.add(a.apply(Op::cos));
    case Op::asin:
    case Op::acos: return zeros.add((one - a) * (one + a));
    // The other functions are defined everywhere, except lgamma at 0 and the negative integers. It grows only
    // like a logarithm there, so a solution continues, and the error control is left to follow it.
    default: return;
  }
}

/// The margins of a right-hand side, by their kinds.
struct Margins {
  std::vector<NodeId> kinks, poles_and_edges;
  Features features;
};

/// Returns the margins of the rates, and those of the features in the conditions. The argument of any sine in
/// a condition is a phase.
Margins margins_of(Equations& equations, std::span<const NodeId> rates, std::span<const NodeId> conditions) {
  Graph& graph = equations.graph;
  const std::vector<NodeId> nodes = graph.needed_by(rates);
  Zeros zeros(graph);
  // A floor such as max(x, 1e-300) does not count as a kink if only logarithms read it. It merely marks the
  // edge of their domain. read_plainly holds the nodes that something other than a logarithm reads.
  std::set<NodeId> read_plainly(rates.begin(), rates.end());
  for (const NodeId id : nodes) {
    const Node node = graph[id];
    if (node.op != Op::log && node.op != Op::log10)
      read_plainly.insert(node.operands().begin(), node.operands().end());
  }
  for (const NodeId id : nodes) {
    const Term f{&graph, id};
    if (read_plainly.contains(id) || without_floor(f).id == id) add_kinks(f, zeros);
  }
  const std::vector<NodeId> kinks = std::exchange(zeros.found, {});
  for (const NodeId id : nodes) add_poles_and_edges({&graph, id}, zeros);
  for (const NodeId edge : equations.domain_edges) zeros.add({&graph, edge});

  std::vector<NodeId> formulas(rates.begin(), rates.end());
  formulas.insert(formulas.end(), conditions.begin(), conditions.end());
  Features features = find_features(equations, formulas);
  for (const NodeId id : graph.needed_by(conditions)) {
    const Node node = graph[id];
    if ((node.op == Op::sin || node.op == Op::cos || node.op == Op::tan) && node.has(on_state))
      features.phases.push_back(node.operand[0]);
  }
  return {kinks, zeros.found, features};
}

/// Returns the root functions of the model's own events and switches, if they read a state.
std::vector<NodeId> conditions_on_states(const Equations& equations) {
  std::vector<NodeId> conditions;
  for (const RootFunction& root : equations.roots) {
    if (!root.on_time_alone && root.passed != Graph::zero) conditions.push_back(root.margin);
  }
  return conditions;
}

/// Returns the margins of a model that may slide (model/sliding.hpp). Those that only the terms for sliding
/// need are held at 1 while the system does not slide. They read the difference between the rates on the two
/// sides of a switch. Where those nearly agree, as fitted curves do, the difference changes its sign at
/// random, and each step would be probed many times for nothing. Also, the formula for one side of a switch
/// may jump far from that switch, and a phase that jumps would stop all steps.
Margins margins_with_sliding(Equations& equations) {
  const std::vector<NodeId> conditions = conditions_on_states(equations);
  Margins all = margins_of(equations, equations.bare_rhs, conditions);
  if (equations.slides.empty()) return all;
  Margins result =
      margins_of(equations, without_sliding(equations.graph, equations.slides, equations.bare_rhs),
                 without_sliding(equations.graph, equations.slides, conditions));
  const Term is_on_any = is_sliding(equations.graph, equations.slides);
  const auto complete = [&](std::vector<NodeId>& margins, const std::vector<NodeId>& while_sliding) {
    const std::set<NodeId> always(margins.begin(), margins.end());
    for (const NodeId id : while_sliding) {
      if (!always.contains(id))
        margins.push_back(is_on_any.select(equations.term(id), is_on_any.constant(1)).id);
    }
  };
  complete(result.kinks, all.kinks);
  complete(result.poles_and_edges, all.poles_and_edges);
  complete(result.features.margins, all.features.margins);
  complete(result.features.phases, all.features.phases);
  return result;
}

}  // namespace

void find_singular_points(Equations& equations, Guards& guards) {
  const auto [kinks, poles_and_edges, features] = margins_with_sliding(equations);
  for (const std::vector<NodeId>* kind : {&kinks, &poles_and_edges, &features.margins})
    guards.singular_points.insert(guards.singular_points.end(), kind->begin(), kind->end());
  guards.kinks = kinks.size();
  guards.features = features.margins.size();

  std::set<NodeId> phases(features.phases.begin(), features.phases.end());
  phases.insert(equations.phases_of_radicals.begin(), equations.phases_of_radicals.end());
  guards.phases.assign(phases.begin(), phases.end());
}

}  // namespace stiffsweep
