// Makes square roots and fractional powers of the states safe to integrate at and around zero.
#include "model/radicals.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "model/parts.hpp"
#include "model/signs.hpp"

namespace stiffsweep {
namespace {

/// Treats each vanishing factor that is not a plain state as a difference, which it most often is.
bool is_difference(Term zero) { return zero.node().op != Op::state; }

/// Returns whether the radical enters the equation of a state that it reads, or any algebraic equation.
bool drives_its_argument(const Equations& equations, NodeId radical) {
  std::vector<NodeId> rates(equations.rhs.begin() + static_cast<std::ptrdiff_t>(equations.differential),
                            equations.rhs.end());
  for (const NodeId id : equations.graph.needed_by({&radical, 1})) {
    if (equations.graph[id].op == Op::state) rates.push_back(equations.rhs[equations.graph[id].index()]);
  }
  return std::ranges::binary_search(equations.graph.needed_by(rates), radical);
}

/// Returns, for each node within the arguments, a formula for how far the node may be off if each state y is
/// off by atol + share * |y|. The result is indexed by node.
std::vector<NodeId> uncertainties(Equations& equations, std::span<const NodeId> arguments, Term share) {
  Graph& graph = equations.graph;
  std::vector<NodeId> bound(graph.size(), Graph::zero);
  for (const NodeId id : graph.needed_by(arguments)) {
    const Term f{&graph, id}, a = f.operand(0), b = f.operand(1);
    const Node node = f.node();
    const Term da{&graph, bound[a.id]}, db{&graph, bound[b.id]};
    const auto changed = [&](Term first, Term second) {
      return (first.apply(node.op, second.id) - f).finite().abs();
    };
    if (!node.has(on_state)) continue;
    switch (node.op) {
      case Op::state: bound[id] = (equations.tolerance(node.index()) + share * f.abs()).id; break;
      case Op::negate:
      case Op::abs:
      case Op::add:
      case Op::subtract:
      case Op::min:
      case Op::max: bound[id] = (da + db).id; break;
      case Op::multiply: bound[id] = (a.abs() * db + b.abs() * da).id; break;
      case Op::divide: bound[id] = ((da + f.abs() * db) / b.abs()).id; break;
      case Op::select: bound[id] = a.select(db, {&graph, bound[node.operand[2]]}).id; break;
      // Any other function is evaluated at the shifted operands.
      default: bound[id] = changed(a + da, b + db).id;
    }
  }
  return bound;
}

class Radicals {
 public:
  Radicals(Equations& equations, std::span<const NodeId> candidates, double epsilon)
      : equations_(equations), graph_(equations.graph), signs_(graph_) {
    constexpr double roundings = 256;
    std::vector<NodeId> all_arguments, steep_arguments;
    bool has_difference = false;
    for (const NodeId id : candidates) {
      const Term radical = equations.term(id), argument = radical.operand(0);
      const std::vector<Term> zeros = zeros_of(radical, signs_);
      const bool is_steep =
          !has_infinite_slope(radical).is_zero() && !zeros.empty() && drives_its_argument(equations, id);
      if (!is_steep && signs_.is_never_negative(argument.id)) continue;
      radicals_.push_back(id);
      all_arguments.push_back(argument.id);
      if (!is_steep) continue;
      steep_.push_back(id);
      steep_arguments.push_back(argument.id);
      has_difference = has_difference || std::ranges::any_of(zeros, is_difference);
    }
    if (radicals_.empty()) return;
    tolerances_ = uncertainties(equations, all_arguments, equations.tolerance(SlotTable::relative_tolerance));
    // Only a difference has rounding errors near 0. Without a difference, the widths leave those errors out,
    // which makes them cheaper.
    const Term rounding = equations.term(graph_.constant(has_difference ? roundings * epsilon : 0));
    widths_ = uncertainties(equations, steep_arguments, rounding);
  }

  void add_guards() {
    for (const NodeId id : graph_.needed_by(equations_.rhs)) {
      if (!std::ranges::binary_search(radicals_, id)) continue;
      const Term radical = equations_.term(id), argument = radical.operand(0);
      if (!signs_.is_never_negative(argument.id))
        equations_.domain_edges.push_back((argument + equations_.term(tolerances_[argument.id])).id);
      if (!std::ranges::binary_search(steep_, id)) continue;
      for (const Term zero : zeros_of(radical, signs_)) {
        if (is_difference(zero)) equations_.phases_of_radicals.push_back(phase_of(zero).id);
      }
    }
  }

  NodeId regularized(NodeId old, NodeId rebuilt) {
    if (!std::ranges::binary_search(radicals_, old)) return rebuilt;
    const Term radical = equations_.term(rebuilt), a = with_slope_at_zero(radical.operand(0)),
               exponent = exponent_of(radical), zero = a.constant(0);
    const NodeId argument = graph_[old].operand[0];
    const auto of = [&](Term x) { return x.apply(Op::pow, exponent.id); };
    const Term is_within_reach = -equations_.term(tolerances_[argument]) <= a;
    // The exponent may be a parameter that turns out to be whole or negative. A negative argument must then
    // not be replaced by 0.
    const Term is_fractional = exponent.apply(Op::floor).max(zero) < exponent;
    if (!std::ranges::binary_search(steep_, old))
      return of((is_fractional && a < zero && is_within_reach).select(zero, a)).id;

    const Term is_steep = has_infinite_slope(radical),
               width = is_steep.select(equations_.term(widths_[argument]), zero);
    const Term is_small = is_fractional && a < width && is_within_reach;
    return (of(is_small.select(width, a)) * (is_small && width).select(a / width, a.constant(1))).id;
  }

 private:
  /// Turns max(x, 0) into max(0, x). At a tie, max has the slope of its second operand, and a flow that has
  /// come to rest needs the slope of x.
  static Term with_slope_at_zero(Term argument) {
    const bool is_clipped = argument.node().op == Op::max && argument.operand(1).is_zero();
    return is_clipped ? argument.operand(1).max(argument.operand(0)) : argument;
  }

  /// Returns the *phase* of a difference d, which is sign(d) log(1 + |d| / width) and is constant beyond a
  /// few tolerances. The error control does not resolve a small difference of large states, and yet a radical
  /// of that difference may limit the steps. So the guards let a step change the phase only a little.
  Term phase_of(Term difference) const {
    constexpr double resolved = 10;
    const Term limit = difference.constant(resolved) * equations_.term(tolerances_[difference.id]);
    const Term size = difference.abs().min(limit) / equations_.term(widths_[difference.id]);
    const Term phase = (size + size.constant(1)).apply(Op::log).finite();
    return (difference < difference.constant(0)).select(-phase, phase);
  }

  Equations& equations_;
  Graph& graph_;
  Signs signs_;
  std::vector<NodeId> radicals_, steep_;  // Both lists are sorted.
  /// These are indexed by node, and cover the arguments and their subexpressions. A width is the range in
  /// which a steep radical is replaced by a line.
  std::vector<NodeId> tolerances_, widths_;
};

}  // namespace

Term exponent_of(Term radical) {
  return radical.node().op == Op::sqrt ? radical.constant(0.5) : radical.operand(1);
}

Term has_infinite_slope(Term radical) {
  const Term exponent = exponent_of(radical);
  return exponent.constant(0) < exponent && exponent < exponent.constant(1);
}

std::vector<NodeId> find_radicals(const Graph& graph, std::span<const NodeId> roots) {
  Signs signs(graph);
  std::vector<NodeId> found = graph.needed_by(roots);
  std::erase_if(found, [&](NodeId id) {
    const Node node = graph[id], exponent = graph[node.operand[1]];
    const bool whole = exponent.op == Op::constant && exponent.value == std::floor(exponent.value);
    const bool radical = node.op == Op::sqrt || (node.op == Op::pow && !whole && !exponent.varies());
    return !radical || !graph[node.operand[0]].has(on_state) || signs.is_positive(node.operand[0]);
  });
  return found;
}

std::vector<Term> zeros_of(Term radical, Signs& signs) {
  std::vector<Term> zeros;
  for (const Term factor : vanishing_factors(radical.operand(0))) {
    for (const Term zero : vanishing_factors(without_floor(factor))) {
      if (!signs.is_never_negative(zero.id)) zeros.push_back(zero);
    }
  }
  return zeros;
}

void regularize_radicals(Equations& equations, double epsilon) {
  const std::array lists = {&equations.rhs, &equations.outputs, &equations.watched};
  std::vector<NodeId> all;
  for (const std::vector<NodeId>* formulas : lists) all.insert(all.end(), formulas->begin(), formulas->end());
  const std::vector<NodeId> found = find_radicals(equations.graph, all);
  if (found.empty()) return;
  Radicals radicals(equations, found, epsilon);
  radicals.add_guards();
  for (std::vector<NodeId>* formulas : lists)
    *formulas = equations.graph.rewrite(*formulas, std::bind_front(&Radicals::regularized, &radicals));
}

}  // namespace stiffsweep
