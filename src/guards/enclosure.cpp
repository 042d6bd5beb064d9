// This file gives the rule of interval arithmetic for each operation of the graph.
#include "guards/enclosure.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace stiffsweep {
namespace {

Interval increasing(Op op, Interval a) { return {a.low.apply(op), a.high.apply(op)}; }
Interval decreasing(Op op, Interval a) { return {a.high.apply(op), a.low.apply(op)}; }
Interval hull(Interval a, Interval b) { return {a.low.min(b.low), a.high.max(b.high)}; }

Interval clamped(Interval a, double least, double most) {
  return {a.low.max(a.low.constant(least)), most == HUGE_VAL ? a.high : a.high.min(a.high.constant(most))};
}

/// Returns `bounded` where the condition `holds`, and the whole real line elsewhere.
Interval unless_unbounded(Term holds, Interval bounded) {
  return {holds.select(bounded.low, holds.constant(-HUGE_VAL)),
          holds.select(bounded.high, holds.constant(HUGE_VAL))};
}

Interval absolute(Interval a) { return {a.low.max(-a.high).max(a.low.constant(0)), a.magnitude()}; }

Interval product(Interval a, Interval b) {
  if (a.is_point()) std::swap(a, b);
  // Infinity stands for a finite number that is merely too large, so its product with 0 is 0.
  const auto times = [&](Term x, Term y) {
    const Term result = x * y;
    return a.may_be_infinite || b.may_be_infinite ? result.equals(result).select(result, x.constant(0))
                                                  : result;
  };
  const auto scaled = [&](Term x, Interval by) {
    const Term first = times(x, by.low), second = times(x, by.high);
    if (x.node().op != Op::constant) return Interval::between(first, second);
    return x.node().value < 0 ? Interval{second, first} : Interval{first, second};
  };
  return b.is_point() ? scaled(b.low, a) : hull(scaled(a.low, b), scaled(a.high, b));
}

Interval inverse(Interval a) {
  if (a.is_point()) return {a.low.inverse(), a.low.inverse()};
  const Term zero = a.low.constant(0);
  Interval result = unless_unbounded(zero < a.low || a.high < zero, {a.high.inverse(), a.low.inverse()});
  result.may_be_infinite = true;
  return result;
}

/// Returns bounds on sin or cos over the interval a, given the function's `values` and `slopes` at the ends.
/// In an interval shorter than half a period, it has an extremum exactly if its slope changes sign.
Interval wave(Interval a, std::array<Term, 2> values, std::array<Term, 2> slopes) {
  const Term zero = a.low.constant(0), wide = a.low.constant(std::numbers::pi) <= a.width();
  const Term peak = wide || (zero < slopes[0] && slopes[1] < zero),
             trough = wide || (slopes[0] < zero && zero < slopes[1]);
  const Interval ends = Interval::between(values[0], values[1]);
  return {trough.select(zero.constant(-1), ends.low), peak.select(zero.constant(1), ends.high)};
}

/// Returns the range of a function of two arguments over the four corners of their intervals.
Interval at_corners(Op op, Interval a, Interval b) {
  return hull(Interval::between(a.low.apply(op, b.low.id), a.low.apply(op, b.high.id)),
              Interval::between(a.high.apply(op, b.low.id), a.high.apply(op, b.high.id)));
}

/// Returns bounds on a^b. A power is monotone in each argument, except where the exponent is an integer and
/// the base passes through 0. So the base nearest to 0 is tried as well as the corners.
Interval power(Interval a, Interval b) {
  const Term nearest_zero = a.low.max(a.high.min(a.low.constant(0)));
  return hull(at_corners(Op::pow, a, b), at_corners(Op::pow, {nearest_zero, nearest_zero}, b));
}

/// Returns the bounds of the case that the condition selects, or bounds on both cases if it could select
/// either.
Interval selection(Interval condition, Interval then, Interval otherwise) {
  const Term zero = condition.low.constant(0);
  const auto choose = [](Term which, Interval a, Interval b) {
    return Interval{which.select(a.low, b.low), which.select(a.high, b.high)};
  };
  if (condition.is_point()) return choose(condition.low, then, otherwise);
  return choose(zero < absolute(condition).low, then,
                choose(condition.magnitude(), hull(then, otherwise), otherwise));
}

/// Returns bounds on a node, given the bounds a, b and c on its operands.
Interval apply(const Node& node, Interval a, Interval b, Interval c) {
  const Op op = node.op;
  const bool same_operands = node.operand[0] == node.operand[1];
  const Term one = a.low.constant(1);
  const auto at_ends = [&](Op function) { return std::array{a.low.apply(function), a.high.apply(function)}; };
  switch (op) {
    case Op::stiff:
    case Op::finite: return a;
    case Op::negate: return {-a.high, -a.low};
    case Op::add: return {a.low + b.low, a.high + b.high};
    case Op::subtract: return {a.low - b.high, a.high - b.low};
    case Op::multiply:
      if (!same_operands) return product(a, b);
      a = absolute(a);
      return {a.low * a.low, a.high * a.high};
    case Op::divide: return product(a, inverse(b));
    case Op::rough_pow:
    case Op::pow: return power(a, b);
    case Op::abs: return absolute(a);
    case Op::min: return {a.low.min(b.low), a.high.min(b.high)};
    case Op::max: return {a.low.max(b.low), a.high.max(b.high)};
    case Op::floor:
    case Op::exp:
    case Op::atan:
    case Op::sinh:
    case Op::tanh:
    case Op::erf:
    case Op::bernoulli_slope: return increasing(op, a);
    case Op::erfc:
    case Op::bernoulli: return decreasing(op, a);
    case Op::sqrt:
    case Op::log:
    case Op::log10: return increasing(op, clamped(a, 0, HUGE_VAL));
    case Op::asin: return increasing(op, clamped(a, -1, 1));
    case Op::acos: return decreasing(op, clamped(a, -1, 1));
    case Op::cosh: return increasing(op, absolute(a));
    case Op::sin: return wave(a, at_ends(Op::sin), at_ends(Op::cos));
    case Op::cos: return wave(a, at_ends(Op::cos), {-a.low.apply(Op::sin), -a.high.apply(Op::sin)});
    case Op::tan: {
      const Interval ends = increasing(op, a);
      return unless_unbounded(a.width() < one.constant(std::numbers::pi) && ends.low <= ends.high, ends);
    }
    case Op::besselj: {  // Neither the function nor its slope exceeds 1 in magnitude.
      const Interval ends = at_corners(op, a, b);
      return clamped({ends.high - b.width(), ends.low + b.width()}, -1, 1);
    }
    case Op::lgamma:
    case Op::digamma:
    case Op::atan2:
    case Op::bessely: return at_corners(op, a, b);
    case Op::less: return {a.high < b.low, a.low < b.high};
    case Op::less_equal: return {a.high <= b.low, a.low <= b.high};
    // Comparing a value with itself is a test for NaN.
    case Op::equal:
      return {same_operands ? a.low <= a.high : one.constant(0),
              same_operands ? one : a.low <= b.high && b.low <= a.high};
    case Op::select: return selection(a, b, c);
    case Op::constant:
    case Op::time:
    case Op::state:
    case Op::slot: break;
  }
  throw std::logic_error("a leaf of the graph is no operation");
}

}  // namespace

std::vector<Interval> enclose(Graph& graph, std::span<const NodeId> roots,
                              std::map<NodeId, Interval> ranges) {
  const auto range_of = [&](NodeId id) {
    const auto known = ranges.find(id);
    return known != ranges.end() ? known->second
                                 : Interval{{&graph, id}, {&graph, id}, graph[id].has(may_overflow)};
  };
  for (const NodeId id : graph.needed_by(roots)) {
    const Node node = graph[id];
    if (std::ranges::none_of(node.operands(), [&](NodeId operand) { return ranges.contains(operand); }))
      continue;
    const Interval a = range_of(node.operand[0]), b = range_of(node.operand[1]),
                   c = range_of(node.operand[2]);
    Interval result = apply(node, a, b, c);
    result.may_be_infinite = a.may_be_infinite || b.may_be_infinite || c.may_be_infinite ||
                             node.has(may_overflow | has_domain_limit) || node.op == Op::tan ||
                             (node.op == Op::divide && !b.is_point());
    ranges.emplace(id, result);
  }
  std::vector<Interval> result;
  result.reserve(roots.size());
  for (const NodeId root : roots) result.push_back(range_of(root));
  return result;
}

}  // namespace stiffsweep
