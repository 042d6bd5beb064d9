// Differentiates formulas symbolically. The exact derivatives become further nodes of the same graph.
//
// Differentiation runs in forward mode, so that a NaN in the branch that a conditional did not take cannot
// reach the result. A derivative is finite wherever its formula is, unless it exceeds the range of the
// numbers. To that end, a slope counts as 0 if it is unbounded, like that of sqrt at 0, or if it comes out as
// 0 times infinity.
#include "model/derivatives.hpp"

#include <algorithm>
#include <memory>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "model/term.hpp"

namespace stiffsweep {
namespace {

/// Returns the slope of `op` at a as a central difference, which is good to about ten digits. It is used only
/// for second derivatives, which occur in the Jacobian of the sensitivities.
Term central_difference(Op op, Term a, Term scale) {
  const Term step = a.constant(1e-5) * scale;
  return ((a + step).apply(op) - (a - step).apply(op)) / (step + step);
}

/// Returns df/da for a function f(a) that textbook_differential() has no case for.
Term slope(Op op, Term f, Term a) {
  const Term one = a.constant(1);
  switch (op) {
    case Op::sqrt: return (a.constant(0.5) * f.inverse()).finite();
    case Op::exp: return f;
    case Op::log: return a.inverse();
    case Op::log10: return a.constant(std::numbers::log10e) * a.inverse();
    case Op::sin: return a.apply(Op::cos);
    case Op::cos: return -a.apply(Op::sin);
    case Op::tan: return one + f * f;
    case Op::asin: return (one - a * a).apply(Op::sqrt).inverse().finite();
    case Op::acos: return -slope(Op::asin, f, a);
    case Op::atan: return (one + a * a).inverse();
    case Op::sinh: return a.apply(Op::cosh);
    case Op::cosh: return a.apply(Op::sinh);
    case Op::tanh: return one - f * f;
    case Op::erf: return a.constant(2 * std::numbers::inv_sqrtpi) * (-(a * a)).apply(Op::exp);
    case Op::erfc: return -slope(Op::erf, f, a);
    case Op::lgamma: return a.apply(Op::digamma);
    case Op::bernoulli: return a.apply(Op::bernoulli_slope);
    case Op::digamma: return central_difference(op, a, a.abs().min(one));
    case Op::bernoulli_slope: return central_difference(op, a, one);
    case Op::floor:
    case Op::less:
    case Op::less_equal:
    case Op::equal: return a.constant(0);  // These are piecewise constant.
    default: throw std::logic_error("there is no rule for the derivative of " + std::string(spelling(op)));
  }
}

/// Returns the differential of the node `id` by the textbook rules, given the differentials of its operands.
NodeId textbook_differential(Graph& graph, NodeId id, std::array<NodeId, 3> differentials) {
  const Node node = graph[id];
  const Term f{&graph, id}, a{&graph, node.operand[0]}, b{&graph, node.operand[1]};
  const Term da{&graph, differentials[0]}, db{&graph, differentials[1]}, one = f.constant(1);
  switch (node.op) {
    case Op::stiff: return da.id;
    case Op::finite: return f.equals(a).select(da.finite(), f.constant(0)).id;
    case Op::negate: return (-da).id;
    case Op::add: return (da + db).id;
    case Op::subtract: return (da - db).id;
    case Op::multiply: return a.id == b.id ? ((a + a) * da).id : (da * b + a * db).id;
    case Op::divide: return ((da - f * db) * b.inverse()).id;
    case Op::pow: {
      const Term by_base = da.is_zero() ? da : (b * a.apply(Op::pow, (b - one).id)).finite() * da;
      return db.is_zero() ? by_base.id : (by_base + (f * a.apply(Op::log)).finite() * db).id;
    }
    case Op::atan2: return ((b * da - a * db) * (a * a + b * b).inverse().finite()).id;
    case Op::besselj:
    case Op::bessely:
      return (f.constant(0.5) * ((a - one).apply(node.op, b.id) - (a + one).apply(node.op, b.id)) * db).id;
    case Op::abs: return a.apply(Op::less, Graph::zero).apply(Op::select, (-da).id, da.id).id;
    case Op::min: return a.apply(Op::less, b.id).apply(Op::select, da.id, db.id).id;
    case Op::max: return b.apply(Op::less, a.id).apply(Op::select, da.id, db.id).id;
    case Op::select: return a.apply(Op::select, differentials[1], differentials[2]).id;
    default: return (slope(node.op, f, a) * da).id;
  }
}

/// Returns whether a node's differential may be infinite or NaN although the node itself is finite. That can
/// happen in two ways. A function may turn an infinite operand into a finite value, as in 1 / (1 + 1 / x) or
/// exp(n log(x)) at x = 0. And the reciprocal of a subnormal number overflows.
bool may_lose_slope(const Graph& graph, NodeId id, std::array<NodeId, 3> differentials) {
  const Node node = graph[id], a = graph[node.operand[0]], b = graph[node.operand[1]];
  if (graph.is_regular && node.varies()) return false;
  constexpr int may_not_be_finite = may_overflow | has_domain_limit | has_pole;
  // The sum of a constant and a varying term is assumed to be 0 or of normal size.
  const auto may_be_subnormal = [&](const Node& x) {
    const bool is_sum = x.op == Op::add || x.op == Op::subtract;
    return !is_sum || graph[x.operand[0]].varies() == graph[x.operand[1]].varies();
  };
  switch (node.op) {
    case Op::divide:
      return differentials[1] != Graph::zero && (b.has(may_not_be_finite) || may_be_subnormal(b));
    case Op::log:
    case Op::log10: return a.has(may_not_be_finite) || may_be_subnormal(a);
    case Op::exp:
    case Op::pow:
    case Op::atan:
    case Op::atan2:
    case Op::tanh:
    case Op::erf:
    case Op::erfc:
    case Op::bernoulli:
    case Op::bernoulli_slope:
    case Op::besselj:
    case Op::bessely: return a.has(may_not_be_finite) || b.has(may_not_be_finite);
    default: return false;
  }
}

NodeId chain_rule(Graph& graph, NodeId id, std::array<NodeId, 3> differentials) {
  const NodeId differential = textbook_differential(graph, id, differentials);
  return may_lose_slope(graph, id, differentials) ? graph.make(Op::finite, differential) : differential;
}

/// Propagates sparse gradients up the graph, and frees each after its last use.
class ForwardSweep {
 public:
  ForwardSweep(Graph& graph, std::span<const NodeId> functions, const Variables& by,
               std::span<const NodeId> cuts)
      : graph_(graph), by_(by), gradients_(graph.size()), uses_(graph.size()) {
    const std::vector<NodeId> needed = graph.needed_by(functions);
    for (const NodeId id : functions) ++uses_[id];
    for (const NodeId id : needed) {
      const Node node = graph[id];
      for (const NodeId operand : node.operands()) ++uses_[operand];
    }
    std::vector<Gradient> of_cuts;
    for (const NodeId id : needed) {
      visit(id);
      if (const std::size_t k = of_cuts.size(); k < cuts.size() && cuts[k] == id)
        of_cuts.push_back(std::exchange(gradients_[id], {{static_cast<int>(by.count + k), Graph::one}}));
    }
    for (const NodeId id : functions) rows.push_back(gradients_[id]);
    rows.insert(rows.end(), of_cuts.begin(), of_cuts.end());
  }

  std::vector<Gradient> rows;

 private:
  void visit(NodeId id) {
    const Node node = graph_[id];
    if (!extend_sum(id, node)) merge(id, node);
    for (const NodeId operand : node.operands()) {
      if (--uses_[operand] == 0) gradients_[operand] = Gradient();
    }
    const auto seed = by_.seeds.find(id);
    if (seed == by_.seeds.end()) return;
    // In the columns that the seed has, it takes the place of what the node's operands give.
    Gradient seeded;
    std::ranges::set_union(seed->second, gradients_[id], std::back_inserter(seeded), {}, &Partial::state,
                           &Partial::state);
    gradients_[id] = std::move(seeded);
  }

  /// Lets a sum take over the gradient of its partial sum, and adds the new term to it. Copying that gradient
  /// at each term would take quadratic time in a long sum. Returns false if the node is not a sum, or if the
  /// partial sum has another user.
  bool extend_sum(NodeId id, const Node& node) {
    NodeId sum = node.operand[0], term = node.operand[1];
    if (node.op == Op::add && gradients_[sum].size() < gradients_[term].size()) std::swap(sum, term);
    if ((node.op != Op::add && node.op != Op::subtract) || uses_[sum] != 1) return false;
    Gradient& result = gradients_[id] = std::move(gradients_[sum]);
    for (const Partial& partial : gradients_[term]) {
      auto place = std::ranges::lower_bound(result, partial.state, {}, &Partial::state);
      if (place == result.end() || place->state != partial.state) {
        place = result.insert(place, {partial.state, Graph::zero});
      }
      place->derivative = graph_.make(node.op, place->derivative, partial.derivative);
      if (place->derivative == Graph::zero) result.erase(place);
    }
    return true;
  }

  void merge(NodeId id, const Node& node) {
    std::array<std::span<const Partial>, 3> rest;
    for (int k = 0; k < arity(node.op); ++k) rest[k] = gradients_[node.operand[k]];
    while (true) {
      int state = -1;
      for (const auto& list : rest) {
        if (!list.empty() && (state < 0 || list[0].state < state)) state = list[0].state;
      }
      if (state < 0) return;
      std::array<NodeId, 3> differentials{};
      for (std::size_t k = 0; k < rest.size(); ++k) {
        if (rest[k].empty() || rest[k][0].state != state) continue;
        differentials[k] = rest[k][0].derivative;
        rest[k] = rest[k].subspan(1);
      }
      const NodeId derivative = chain_rule(graph_, id, differentials);
      if (derivative != Graph::zero) gradients_[id].push_back({state, derivative});
    }
  }

  Graph& graph_;
  const Variables& by_;
  std::vector<Gradient> gradients_;
  std::vector<std::uint32_t> uses_;
};

}  // namespace

Variables states_in(const Graph& graph, std::span<const NodeId> functions) {
  Variables states;
  for (const NodeId id : graph.needed_by(functions)) {
    if (graph[id].op != Op::state) continue;
    states.seeds[id] = {{graph[id].index(), Graph::one}};
    states.count = std::max<std::size_t>(states.count, graph[id].index() + 1);
  }
  return states;
}

Variables Variables::of(std::span<const NodeId> leaves) {
  Variables variables{.count = leaves.size()};
  for (int column = 0; const NodeId leaf : leaves) variables.seeds[leaf] = {{column++, Graph::one}};
  return variables;
}

std::vector<Gradient> gradients(Graph& graph, std::span<const NodeId> functions, const Variables& by,
                                std::span<const NodeId> cuts) {
  graph.lift_limit();
  return std::move(ForwardSweep(graph, functions, by, cuts).rows);
}

std::vector<Gradient> jacobian(Graph& graph, std::span<const NodeId> functions) {
  return gradients(graph, functions, states_in(graph, functions));
}

std::vector<NodeId> differentials(Graph& graph, std::span<const NodeId> functions, const Seeds& seeds) {
  graph.lift_limit();
  // Only the entries of the needed nodes are ever set or read.
  const auto change = std::make_unique_for_overwrite<NodeId[]>(graph.size());
  change[Graph::zero] = Graph::zero;
  for (const NodeId id : graph.needed_by(functions)) {
    const Node node = graph[id];
    const std::array of_operands = {change[node.operand[0]], change[node.operand[1]],
                                    change[node.operand[2]]};
    if (const auto seed = seeds.find(id); seed != seeds.end())
      change[id] = seed->second;
    else if (of_operands != std::array<NodeId, 3>{})
      change[id] = chain_rule(graph, id, of_operands);
    else
      change[id] = Graph::zero;
  }
  std::vector<NodeId> result;
  for (const NodeId id : functions) result.push_back(change[id]);
  return result;
}

std::vector<NodeId> rates(Graph& graph, std::span<const NodeId> functions, std::span<const NodeId> velocity) {
  Seeds seeds;
  for (const NodeId id : graph.needed_by(functions)) {
    const Node node = graph[id];
    if (node.op == Op::time) seeds[id] = Graph::one;
    if (node.op == Op::state && node.index() < std::ssize(velocity)) seeds[id] = velocity[node.index()];
  }
  return differentials(graph, functions, seeds);
}

}  // namespace stiffsweep
