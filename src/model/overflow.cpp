// Keeps exponentials from overflowing where a logarithm or a quotient would bring them back.
#include "model/overflow.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace stiffsweep {
namespace {

/// A growth describes a formula as a rational function of the exponentials that its arithmetic combines.
struct Growth {
  int degree = 0;   ///< The formula grows like this power of the exponentials.
  int highest = 0;  ///< No subexpression has a higher degree than this.
  bool has_sum = false, has_hyperbolic = false;
  std::set<NodeId> exponents;
};

class Rescaler {
 public:
  Rescaler(Graph& graph, bool in_floats) : graph_(graph), largest_exponent_(in_floats ? 60 : 600) {}

  /// Returns f, rescaled if it needs that. It must have been called for the operands of f first.
  Term rewrite(Term f) {
    const Op op = f.node().op;
    if (!f.node().has(may_overflow)) return f;
    if ((op == Op::log || op == Op::log10) && can_be_rescaled(growth_of(f.operand(0))) &&
        growth_of(f.operand(0)).degree > 0)
      return rescale_logarithm(f);
    const Growth& growth = growths_[f.id] = study(f);
    if ((op != Op::multiply && op != Op::divide) || growth.degree > 0 || !can_be_rescaled(growth)) return f;
    const Growth &a = growth_of(f.operand(0)), &b = growth_of(f.operand(1));
    const auto is_in_both = [&](NodeId exponent) { return b.exponents.contains(exponent); };
    const bool cancels = (a.degree > 0 || (op == Op::multiply && b.degree > 0)) &&
                         std::ranges::any_of(a.exponents, is_in_both);
    if (!cancels) return f;
    const Shift shift = shift_for(growth);
    const Term result = scaled(f, shift) / power(shift.factor, growth.degree);
    growths_[result.id] = {};
    return result;
  }

 private:
  /// A shift multiplies the exponentials, and whatever is added to them, by factor = exp(-excess).
  struct Shift {
    Term limit, excess, factor;
    mutable std::map<NodeId, NodeId> done;
  };

  const Growth& growth_of(Term f) const {
    static const Growth none;
    const auto found = growths_.find(f.id);
    return found == growths_.end() ? none : found->second;
  }

  /// Returns u for exp(u), sinh(u), cosh(u) and a number to the power of u, or 0 for any other node.
  static Term exponent_of(Term f) {
    const Op op = f.node().op;
    const Term a = f.operand(0);
    if (op == Op::pow && a.node().op == Op::constant && a.node().value > 1)
      return f.operand(1) * a.apply(Op::log);
    return op == Op::exp || op == Op::sinh || op == Op::cosh ? a : f.constant(0);
  }

  Growth study(Term f) const {
    constexpr std::size_t most_exponents = 16;
    const Op op = f.node().op;
    if (const Term exponent = exponent_of(f); exponent.node().varies()) {
      const bool is_hyperbolic = op == Op::sinh || op == Op::cosh;
      return {1, 1, is_hyperbolic, is_hyperbolic, {exponent.id}};
    }
    if (op == Op::negate) return growth_of(f.operand(0));
    if (op < Op::add || op > Op::divide) return {};
    const Growth &a = growth_of(f.operand(0)), &b = growth_of(f.operand(1));
    const bool is_sum = op == Op::add || op == Op::subtract;
    const int degree =
        is_sum ? std::max(a.degree, b.degree) : a.degree + (op == Op::multiply ? b.degree : -b.degree);
    Growth result{.degree = degree,
                  .highest = std::max({a.highest, b.highest, std::abs(degree)}),
                  .has_sum = a.has_sum || b.has_sum || (is_sum && degree > 0),
                  .has_hyperbolic = a.has_hyperbolic || b.has_hyperbolic,
                  .exponents = a.exponents};
    result.exponents.insert(b.exponents.begin(), b.exponents.end());
    return result.exponents.size() <= most_exponents ? result : Growth();
  }

  /// Returns whether a formula with this growth may be rescaled. A product of different exponentials may not,
  /// since a large one may be balanced there by a small one.
  static bool can_be_rescaled(const Growth& growth) {
    constexpr int highest_degree = 4;
    if (!growth.has_sum) return false;
    return growth.exponents.size() == 1 ? growth.highest <= highest_degree
                                        : growth.highest == 1 && !growth.has_hyperbolic;
  }

  Shift shift_for(const Growth& growth) {
    Term largest{&graph_, *growth.exponents.begin()};
    for (const NodeId exponent : growth.exponents) largest = largest.max({&graph_, exponent});
    const Term limit = largest.constant(largest_exponent_ / growth.highest);
    const Term excess = largest.constant(0).max((growth.has_hyperbolic ? largest.abs() : largest) - limit);
    return {limit, excess, (-excess).apply(Op::exp)};
  }

  static Term power(Term base, int exponent) { return base.apply(Op::pow, base.constant(exponent).id); }

  /// Returns f times the shift's factor to the power of f's degree.
  Term scaled(Term f, const Shift& shift) {
    const Growth& growth = growth_of(f);
    if (growth.exponents.empty()) return f;
    const auto [entry, is_new] = shift.done.try_emplace(f.id);
    if (is_new)
      entry->second =
          (exponent_of(f).is_zero() ? scaled_arithmetic(f, shift) : scaled_exponential(f, shift)).id;
    return {&graph_, entry->second};
  }

  Term scaled_arithmetic(Term f, const Shift& shift) {
    const Op op = f.node().op;
    const auto operand = [&](int position) {
      const Term part = f.operand(position);
      const int lacking =
          op == Op::add || op == Op::subtract ? growth_of(f).degree - growth_of(part).degree : 0;
      return scaled(part, shift) * power(shift.factor, lacking);
    };
    return op == Op::negate ? -operand(0) : operand(0).apply(op, operand(1).id);
  }

  static Term scaled_exponential(Term f, const Shift& shift) {
    const Term exponent = exponent_of(f);
    const Op op = f.node().op;
    if (op == Op::sinh || op == Op::cosh) return (-shift.limit).max(shift.limit.min(exponent)).apply(op);
    return (exponent - shift.excess).apply(Op::exp);
  }

  Term rescale_logarithm(Term f) {
    const Growth& growth = growth_of(f.operand(0));
    const Shift shift = shift_for(growth);
    const Term argument = scaled(f.operand(0), shift);
    const double unit = f.node().op == Op::log ? 1 : 1 / std::log(10.0);
    return argument.apply(f.node().op) + f.constant(unit * growth.degree) * shift.excess;
  }

  Graph& graph_;
  double largest_exponent_;  // The limit leaves room for large coefficients below the overflow.
  std::map<NodeId, Growth> growths_;
};

}  // namespace

void avoid_overflow(Equations& equations, bool in_floats) {
  Rescaler rescaler(equations.graph, in_floats);
  const std::vector<NodeId> bare_rhs = equations.bare_rhs;
  equations.rewrite(
      [&](NodeId /*old*/, NodeId rebuilt) { return rescaler.rewrite(equations.term(rebuilt)).id; });
  equations.bare_rhs = bare_rhs;
}

}  // namespace stiffsweep
