// Deduces what is known of a formula's sign.
#include "model/signs.hpp"

#include <algorithm>

namespace stiffsweep {

Signs::Sign Signs::of(NodeId id) {
  while (known_.size() <= id) known_.push_back(deduce(graph_[static_cast<NodeId>(known_.size())]));
  return known_[id];
}

Signs::Sign Signs::deduce(const Node& node) const {
  if (node.op == Op::constant)
    return node.value > 0 ? Sign::positive : node.value == 0 ? Sign::not_negative : Sign::unknown;
  if (arity(node.op) == 0) return Sign::unknown;
  const Sign a = known_[node.operand[0]], b = known_[node.operand[1]];
  switch (node.op) {
    case Op::exp:
    case Op::cosh:
    case Op::erfc:
    case Op::bernoulli: return Sign::positive;
    case Op::abs:
    case Op::sqrt: return std::max(a, Sign::not_negative);
    case Op::pow:
    case Op::stiff: return a;
    case Op::add: return std::min(a, b) == Sign::unknown ? Sign::unknown : std::max(a, b);
    case Op::multiply:
      return node.operand[0] == node.operand[1] ? std::max(a, Sign::not_negative) : std::min(a, b);
    case Op::divide:
    case Op::min: return std::min(a, b);
    case Op::max: return std::max(a, b);
    case Op::select: return std::min(b, known_[node.operand[2]]);
    default: return Sign::unknown;
  }
}

}  // namespace stiffsweep
