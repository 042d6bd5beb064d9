// Builds the nodes of the expression graph, simplifies them, and rewrites formulas.
#include "model/graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <memory>
#include <utility>

#include "model/limits.hpp"
#include "stiffsweep/error.hpp"

namespace stiffsweep {
namespace {

std::uint8_t own_traits(Op op, const Node& second) {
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
    case Op::divide: return second.op == Op::constant && second.value != 0 ? 0 : has_pole;
    case Op::lgamma:
    case Op::digamma: return has_pole;
    default: return 0;  // The rest are defined everywhere, and finite for moderate operands.
  }
}

std::uint64_t bits(double value) { return std::bit_cast<std::uint64_t>(value); }

bool is_same(const Node& a, const Node& b) {
  return a.op == b.op && a.kind == b.kind && a.operand[0] == b.operand[0] && a.operand[1] == b.operand[1] &&
         a.operand[2] == b.operand[2] && bits(a.value) == bits(b.value);
}

std::uint32_t hash_of(const Node& node) {
  std::uint64_t hash = static_cast<std::uint64_t>(node.op) << 8 | node.kind;
  for (const std::uint64_t word : {bits(node.value), std::uint64_t{node.operand[0]} << 32 | node.operand[1],
                                   std::uint64_t{node.operand[2]}}) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15;  // This is Fibonacci hashing: 2^64 over the golden ratio.
    hash ^= hash >> 32;
  }
  return static_cast<std::uint32_t>(hash);
}

}  // namespace

Graph::Graph() : table_(64), limit_(limits::nodes) {
  constant(0);
  constant(1);
}

void Graph::lift_limit() {
  limit_ = 4 * limits::nodes;
  // Derivatives are several times as long as their formulas. Reserving the memory now saves copying the nodes
  // again and again as the vector grows.
  constexpr std::size_t most_reserved = 1 << 20;
  if (nodes_.capacity() < 4 * size()) nodes_.reserve(std::min(32 * size(), most_reserved));
}

/// Returns the bucket that holds the node, or else the empty one where it belongs.
std::size_t Graph::bucket_of(const Node& node, std::uint32_t hash) const {
  const std::size_t mask = table_.size() - 1;
  for (std::size_t i = hash & mask;; i = (i + 1) & mask) {
    const Bucket bucket = table_[i];
    if (bucket.id == none || (bucket.hash == hash && is_same(nodes_[bucket.id], node))) return i;
  }
}

void Graph::grow_table() {
  const std::vector<Bucket> old = std::exchange(table_, std::vector<Bucket>(2 * table_.size()));
  for (const Bucket bucket : old) {
    if (bucket.id != none) table_[bucket_of(nodes_[bucket.id], bucket.hash)] = bucket;
  }
}

NodeId Graph::append(const Node& node) {
  if (nodes_.size() >= limit_) {
    throw ModelError(fmt::format("the model expands to more than {} operations", limit_));
  }
  nodes_.push_back(node);
  first_user_.push_back(none);
  return static_cast<NodeId>(nodes_.size() - 1);
}

NodeId Graph::intern(const Node& node) {
  if (arity(node.op) > 0) {
    const NodeId newest = std::max({node.operand[0], node.operand[1], node.operand[2]});
    if (first_user_[newest] == none) {
      const NodeId id = append(node);
      return first_user_[newest] = id;
    }
    if (is_same(nodes_[first_user_[newest]], node)) return first_user_[newest];
  }
  if (2 * hashed_ >= table_.size()) grow_table();
  const std::uint32_t hash = hash_of(node);
  Bucket& bucket = table_[bucket_of(node, hash)];
  if (bucket.id == none) {
    bucket = {append(node), hash};
    ++hashed_;
  }
  return bucket.id;
}

NodeId Graph::make(Op op, NodeId a, NodeId b, NodeId c) {
  const auto is_constant = [&](NodeId id) { return nodes_[id].op == Op::constant; };
  if (op != Op::stiff && is_constant(a) && is_constant(b) && is_constant(c)) {
    return constant(compute(op, nodes_[a].value, nodes_[b].value, nodes_[c].value));
  }
  if ((op == Op::add || op == Op::multiply) && a > b) std::swap(a, b);
  if (const NodeId simpler = simplify(op, a, b, c); simpler != none) return simpler;
  const auto traits = static_cast<std::uint8_t>(own_traits(op, nodes_[b]) | nodes_[a].traits |
                                                nodes_[b].traits | nodes_[c].traits);
  return intern({.op = op, .traits = traits, .operand = {a, b, c}});
}

NodeId Graph::simplify(Op op, NodeId a, NodeId b, NodeId c) {
  switch (op) {
    case Op::negate: return nodes_[a].op == Op::negate ? nodes_[a].operand[0] : none;
    case Op::add: return a == zero ? b : b == zero ? a : simplify_signs(op, a, b);
    case Op::subtract: return b == zero ? a : a == zero ? make(Op::negate, b) : simplify_signs(op, a, b);
    case Op::multiply: return a == one ? b : simplify_signs(op, a, b);
    case Op::divide: return b == one ? a : simplify_signs(op, a, b);
    case Op::pow:
      if (a == one) return one;
      return nodes_[b].op == Op::constant ? simplify_power(a, nodes_[b].value) : none;
    case Op::select:
      if (nodes_[a].op == Op::constant) return nodes_[a].value != 0 ? b : c;
      return b == c ? b : none;
    default: return none;  // No rule simplifies the other operations.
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
  // A whole power up to this exponent takes at most eight products, which is cheaper than pow.
  constexpr double largest_unrolled_exponent = 32;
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
  // Operands precede their users, so one pass downward over a set of bits finds all needed nodes, already in
  // order. The pass skips 64 unneeded nodes at a time.
  std::vector<std::uint64_t> pending(roots.empty() ? 0 : std::ranges::max(roots) / 64 + 1);
  const auto mark = [&](NodeId id) { pending[id / 64] |= std::uint64_t{1} << id % 64; };
  std::ranges::for_each(roots, mark);
  std::vector<NodeId> needed;
  for (std::size_t word = pending.size(); word-- > 0;) {
    while (pending[word] != 0) {
      const int bit = 63 - std::countl_zero(pending[word]);
      pending[word] ^= std::uint64_t{1} << bit;
      needed.push_back(static_cast<NodeId>(64 * word + bit));
      std::ranges::for_each(nodes_[needed.back()].operands(), mark);
    }
  }
  std::ranges::reverse(needed);
  return needed;
}

std::vector<NodeId> Graph::rewrite(std::span<const NodeId> roots, const Replacement& replace) {
  // Only the entries of the needed nodes are ever set or read. The array is therefore left uninitialized, so
  // that rewriting a small formula costs little even in a large graph.
  const auto image = std::make_unique_for_overwrite<NodeId[]>(nodes_.size());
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

std::vector<NodeId> Graph::substitute(std::span<const NodeId> roots, const std::map<NodeId, NodeId>& others) {
  return rewrite(roots, [&](NodeId old, NodeId rebuilt) {
    const auto other = others.find(old);
    return other == others.end() ? rebuilt : other->second;
  });
}

}  // namespace stiffsweep
