// Expresses the operators and functions of the .ode format in terms of the graph's operations.
#include "model/builtins.hpp"

namespace stiffsweep {
namespace {

using Arguments = std::span<const NodeId>;

NodeId negation(Graph& g, NodeId x) { return g.make(Op::equal, x, Graph::zero); }
NodeId truth(Graph& g, NodeId x) { return is_boolean(g, x) ? x : negation(g, negation(g, x)); }

/// Returns XPPAUT's mod(a, b), which is C's remainder, plus b if that remainder is negative. It is written
/// with a single floor, so that the floor is the only part that jumps.
NodeId modulo(Graph& g, Arguments x) {
  const NodeId period = g.make(Op::abs, x[1]);
  const NodeId turns = g.make(Op::floor, g.make(Op::divide, x[0], period));
  const NodeId remainder = g.make(Op::subtract, x[0], g.make(Op::multiply, period, turns));
  const NodeId below_zero =
      g.make(Op::select, g.make(Op::less, turns, Graph::zero), truth(g, remainder), Graph::zero);
  const NodeId shift = g.make(Op::select, below_zero, g.make(Op::subtract, x[1], period), Graph::zero);
  return g.make(Op::add, remainder, shift);
}

Builtin direct(Op op) {
  const auto build = [op](Graph& g, Arguments x) {
    return g.make(op, x[0], x.size() > 1 ? x[1] : Graph::zero, x.size() > 2 ? x[2] : Graph::zero);
  };
  return {static_cast<std::size_t>(arity(op)), build};
}

std::map<std::string, Builtin, std::less<>> make_builtins() {
  std::map<std::string, Builtin, std::less<>> table = {
      {"unary -", direct(Op::negate)},
      {"^", direct(Op::pow)},
      {"ln", direct(Op::log)},
      {"flr", direct(Op::floor)},
      {"if", direct(Op::select)},
      {"mod", {2, modulo}},
      {">", {2, [](Graph& g, Arguments x) { return g.make(Op::less, x[1], x[0]); }}},
      {">=", {2, [](Graph& g, Arguments x) { return g.make(Op::less_equal, x[1], x[0]); }}},
      {"!=", {2, [](Graph& g, Arguments x) { return negation(g, g.make(Op::equal, x[0], x[1])); }}},
      {"&", {2, [](Graph& g, Arguments x) { return g.make(Op::select, x[0], truth(g, x[1]), Graph::zero); }}},
      {"|", {2, [](Graph& g, Arguments x) { return g.make(Op::select, x[0], Graph::one, truth(g, x[1])); }}},
      {"not", {1, [](Graph& g, Arguments x) { return negation(g, x[0]); }}},
      {"heav", {1, [](Graph& g, Arguments x) { return g.make(Op::less_equal, Graph::zero, x[0]); }}},
      {"sign", {1, [](Graph& g, Arguments x) {
                  return g.make(Op::subtract, g.make(Op::less, Graph::zero, x[0]),
                                g.make(Op::less, x[0], Graph::zero));
                }}}};
  for (const Op op :
       {Op::abs,    Op::sqrt,    Op::exp,     Op::log,      Op::log10,      Op::sin,    Op::cos, Op::tan,
        Op::asin,   Op::acos,    Op::atan,    Op::sinh,     Op::cosh,       Op::tanh,   Op::erf, Op::erfc,
        Op::lgamma, Op::stiff,   Op::add,     Op::subtract, Op::multiply,   Op::divide, Op::min, Op::max,
        Op::atan2,  Op::besselj, Op::bessely, Op::less,     Op::less_equal, Op::equal}) {
    table.emplace(spelling(op), direct(op));
  }
  return table;
}

}  // namespace

const std::map<std::string, Builtin, std::less<>>& builtins() {
  static const auto table = make_builtins();
  return table;
}

bool is_boolean(const Graph& graph, NodeId id) {
  // "&" and "|" are selections between a constant and a truth value.
  for (Node node = graph[id]; node.op == Op::select; node = graph[id]) {
    if (node.operand[1] > Graph::one && node.operand[2] > Graph::one) return false;
    id = std::max(node.operand[1], node.operand[2]);
  }
  return id <= Graph::one || is_comparison(graph[id].op);
}

}  // namespace stiffsweep
