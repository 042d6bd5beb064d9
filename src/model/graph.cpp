// The expression graph: equal subexpressions are one node, and operands precede their users.
#include "model/graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <unordered_set>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

std::uint8_t own_traits(Op op) {
  switch (op) {
    case Op::stiff: return marked_stiff;
    case Op::exp:
    case Op::sinh:
    case Op::cosh: return may_overflow;
    case Op::pow: return may_overflow | has_domain_limit;
    case Op::sqrt:
    case Op::log:
    case Op::log10:
    case Op::asin:
    case Op::acos:
    case Op::bessely: return has_domain_limit;
    default: return 0;  // defined everywhere, and finite where its operands are moderate
  }
}

std::uint64_t bits(double value) { return std::bit_cast<std::uint64_t>(value); }

}  // namespace

Graph::Graph() : table_(64, none), limit_(limits::nodes) {
  constant(0);
  constant(1);
}

void Graph::lift_limit() { limit_ = 4 * limits::nodes; }

std::size_t Graph::bucket_of(const Node& node) const {
  std::uint64_t hash = static_cast<std::uint64_t>(node.op) << 8 | node.kind;
  for (const std::uint64_t word : {bits(node.value), std::uint64_t{node.operand[0]} << 32 | node.operand[1],
                                   std::uint64_t{node.operand[2]}}) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15;  // Fibonacci hashing: 2^64 over the golden ratio
    hash ^= hash >> 32;
  }
  const std::size_t mask = table_.size() - 1;
  for (std::size_t bucket = hash & mask;; bucket = (bucket + 1) & mask) {
    if (table_[bucket] == none) return bucket;
    const Node& other = nodes_[table_[bucket]];
    if (other.op == node.op && other.kind == node.kind && other.operand == node.operand &&
        bits(other.value) == bits(node.value))
      return bucket;
  }
}

NodeId Graph::intern(const Node& node) {
  const std::size_t bucket = bucket_of(node);
  if (table_[bucket] != none) return table_[bucket];
  if (nodes_.size() >= limit_) {
    throw ModelError(fmt::format("the model expands to more than {} operations", limit_));
  }
  const auto id = static_cast<NodeId>(nodes_.size());
  table_[bucket] = id;
  nodes_.push_back(node);
  if (2 * nodes_.size() > table_.size()) {
    table_.assign(4 * table_.size(), none);
    for (NodeId i = 0; i <= id; ++i) table_[bucket_of(nodes_[i])] = i;
  }
  return id;
}

NodeId Graph::make(Op op, NodeId a, NodeId b, NodeId c) {
  const auto is_constant = [&](NodeId id) { return nodes_[id].op == Op::constant; };
  if (op != Op::stiff && is_constant(a) && is_constant(b) && is_constant(c)) {
    return constant(compute(op, nodes_[a].value, nodes_[b].value, nodes_[c].value));
  }
  if ((op == Op::add || op == Op::multiply) && a > b) std::swap(a, b);
  if (const NodeId simpler = simplify(op, a, b, c); simpler != none) return simpler;
  const auto traits =
      static_cast<std::uint8_t>(own_traits(op) | nodes_[a].traits | nodes_[b].traits | nodes_[c].traits);
  return intern({.op = op, .traits = traits, .operand = {a, b, c}});
}

NodeId Graph::simplify(Op op, NodeId a, NodeId b, NodeId c) {
  switch (op) {
    case Op::negate: return nodes_[a].op == Op::negate ? nodes_[a].operand[0] : none;
    case Op::add: return a == zero ? b : b == zero ? a : simplify_signs(op, a, b);
    case Op::subtract: return b == zero ? a : a == zero ? make(Op::negate, b) : simplify_signs(op, a, b);
    case Op::multiply: return a == one ? b : simplify_signs(op, a, b);
    case Op::divide: return b == one ? a : simplify_signs(op, a, b);
    case Op::pow: return nodes_[b].op == Op::constant ? simplify_power(a, nodes_[b].value) : none;
    case Op::select:
      if (nodes_[a].op == Op::constant) return nodes_[a].value != 0 ? b : c;
      return b == c ? b : none;
    default: return none;  // no rule simplifies the others
  }
}

/// Moves minus signs outward, so that -k*y and k*y share one product and cancel exactly in a sum of rates.
NodeId Graph::simplify_signs(Op op, NodeId a, NodeId b) {
  const bool sum = op == Op::add || op == Op::subtract;
  const auto negated = [&](NodeId id) {
    const Node node = nodes_[id];
    if (node.op == Op::negate) return node.operand[0];
    return !sum && node.op == Op::constant && node.value < 0 ? constant(-node.value) : none;
  };
  if (const NodeId minus_b = negated(b); minus_b != none) {
    return sum ? make(op == Op::add ? Op::subtract : Op::add, a, minus_b)
               : make(Op::negate, make(op, a, minus_b));
  }
  const NodeId minus_a = negated(a);
  if (minus_a == none || op == Op::subtract) return none;
  return sum ? make(Op::subtract, b, minus_a) : make(Op::negate, make(op, minus_a, b));
}

NodeId Graph::simplify_power(NodeId base, double exponent) {
  constexpr double largest_unrolled_exponent = 32;  // at most eight products, which is cheaper than pow
  if (exponent == 0) return one;
  if (exponent == 1) return base;
  if (exponent == 0.5) return make(Op::sqrt, base);
  if (std::abs(exponent) > largest_unrolled_exponent || exponent != std::floor(exponent)) return none;
  if (exponent < 0) return make(Op::divide, one, simplify_power(base, -exponent));
  if (std::fmod(exponent, 2) == 1) return make(Op::multiply, base, simplify_power(base, exponent - 1));
  const NodeId root = simplify_power(base, exponent / 2);
  return make(Op::multiply, root, root);
}

std::vector<NodeId> Graph::needed_by(std::span<const NodeId> roots) const {
  std::vector<bool> seen(nodes_.size());
  std::vector<NodeId> needed;
  const auto visit = [&](NodeId id) {
    if (!seen[id]) needed.push_back(id);
    seen[id] = true;
  };
  std::ranges::for_each(roots, visit);
  for (std::size_t next = 0; next < needed.size();)
    std::ranges::for_each(nodes_[needed[next++]].operands(), visit);
  std::ranges::sort(needed);
  return needed;
}

std::vector<NodeId> Graph::rewrite(std::span<const NodeId> roots, const Replacement& replace) {
  std::vector<NodeId> image(nodes_.size(), zero);
  for (const NodeId id : needed_by(roots)) {
    const Node node = nodes_[id];
    const auto mapped = [&](int position) {
      return position < arity(node.op) ? image[node.operand[position]] : zero;
    };
    image[id] = replace(id, arity(node.op) == 0 ? id : make(node.op, mapped(0), mapped(1), mapped(2)));
  }
  std::vector<NodeId> result(roots.size());
  std::ranges::transform(roots, result.begin(), [&](NodeId root) { return image[root]; });
  return result;
}

}  // namespace stiffsweep
