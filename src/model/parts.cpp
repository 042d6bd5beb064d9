// Takes formulas apart into their factors and their terms.
#include "model/parts.hpp"

#include <optional>
#include <set>

namespace stiffsweep {
namespace {

/// Descends from f into the first `parts(node)` operands of each node, and returns the nodes at which that
/// count is 0.
template <class Parts>
std::vector<Term> leaves_of(Term f, const Parts& parts) {
  std::vector<Term> leaves;
  std::set<NodeId> visited;
  for (std::vector<Term> pending = {f}; !pending.empty();) {
    const Term next = pending.back();
    pending.pop_back();
    if (!visited.insert(next.id).second) continue;
    const int count = parts(next.node());
    if (count == 0) leaves.push_back(next);
    for (int k = 0; k < count; ++k) pending.push_back(next.operand(k));
  }
  return leaves;
}

/// Returns a formula for log |f| if f is a constant, or a constant times an exponential. The formula does
/// not evaluate the exponential.
std::optional<Term> logarithm_of(Term f) {
  const Node node = f.node();
  const Term a = f.operand(0), b = f.operand(1);
  if (!node.varies()) return f.abs().apply(Op::log);
  if (node.op == Op::exp) return a;
  if (node.op == Op::negate) return logarithm_of(a);
  if (node.op == Op::pow && !a.node().varies()) return b * a.apply(Op::log);
  if ((node.op != Op::multiply && node.op != Op::divide) || (a.node().varies() && b.node().varies()))
    return std::nullopt;
  const std::optional<Term> first = logarithm_of(a), second = logarithm_of(b);
  if (!first || !second) return std::nullopt;
  return node.op == Op::multiply ? *first + *second : *first - *second;
}

}  // namespace

std::vector<Term> vanishing_factors(Term f) {
  std::vector<Term> factors = leaves_of(f, [](const Node& node) {
    const Op op = node.op;
    if (!node.has(on_state)) return 0;
    if (op == Op::multiply) return 2;
    return op == Op::negate || op == Op::abs || op == Op::sqrt || op == Op::pow || op == Op::divide ? 1 : 0;
  });
  std::erase_if(factors, [](Term factor) { return !factor.node().has(on_state); });
  return factors;
}

Term without_floor(Term f) {
  constexpr double largest_floor = 1e-20;
  for (int k = 0; k < 2 && f.node().op == Op::max; ++k) {
    const Node bound = f.operand(k).node();
    if (bound.op == Op::constant && bound.value >= 0 && bound.value <= largest_floor) return f.operand(1 - k);
  }
  return f;
}

std::vector<Term> terms_of_sum(Term f) {
  return leaves_of(f, [](const Node& node) {
    if (!node.has(on_state)) return 0;
    return node.op == Op::add || node.op == Op::subtract ? 2 : node.op == Op::negate ? 1 : 0;
  });
}

std::vector<Term> leads_of_terms(Term f) {
  std::vector<Term> sizes;
  for (const Term term : terms_of_sum(f)) {
    const std::optional<Term> size = logarithm_of(term);
    if (!size) return {};
    sizes.push_back(*size);
  }
  std::vector<Term> largest_from = sizes, leads;
  for (std::size_t k = sizes.size() - 1; k > 2; --k) largest_from[k - 1] = sizes[k - 1].max(largest_from[k]);
  Term largest_before = sizes[0];
  for (std::size_t k = 1; k < sizes.size(); ++k) {
    const bool is_last = k + 1 == sizes.size();
    leads.push_back(sizes[k] - (is_last ? largest_before : largest_before.max(largest_from[k + 1])));
    largest_before = largest_before.max(sizes[k]);
  }
  return leads;
}

}  // namespace stiffsweep
