// Defines the expression graph, which holds all formulas of a model.
//
// A formula is a node, and a node is an operation on other nodes or else a leaf: a constant, the time, a
// state or a slot. Equal subexpressions are stored as one node, so two formulas are the same if their ids
// are. A node's operands always have smaller ids than the node, so ascending order of ids is an order of
// evaluation.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string_view>
#include <vector>

#include "kernels/slots.hpp"

namespace stiffsweep {

using kernel::Slot;

// clang-format off
enum class Op : std::uint8_t {
  constant, time, state, slot,
  negate, abs, floor, sqrt, exp, log, log10, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh,
  erf, erfc, lgamma, digamma,
  bernoulli,  // This is x / (exp(x) - 1), with the value 1 at x = 0.
  bernoulli_slope,  // This is the derivative of bernoulli.
  finite,  // This gives its operand if that is finite, and otherwise 0.
  stiff,  // This gives its operand, and marks it as a term for the split methods.
  add, subtract, multiply, divide, pow, min, max, atan2, besselj, bessely,
  rough_pow,  // This power may have a few more rounding errors. Only scheduled programs contain it.
  less, less_equal, equal,
  select,  // This gives the second operand if the first is not 0, and otherwise the third.
};
// clang-format on

constexpr int arity(Op op) { return op < Op::negate ? 0 : op < Op::add ? 1 : op < Op::select ? 2 : 3; }
/// Returns the name of the operator or function in C++.
std::string_view spelling(Op op);
/// Applies the operation to numbers. Operands beyond its arity are ignored.
double compute(Op op, double a, double b, double c);
inline bool is_comparison(Op op) { return op == Op::less || op == Op::less_equal || op == Op::equal; }

using NodeId = std::uint32_t;

/// A trait is a property that a node has if its own operation or any node below it has that property. For
/// example, `on_state` says that the formula reads a state, and `has_pole` that it may divide by 0.
enum Trait : std::uint8_t {
  on_time = 1,
  on_state = 2,
  on_slot = 4,
  marked_stiff = 8,
  may_overflow = 16,
  has_domain_limit = 32,
  has_pole = 64,
};

struct Node {
  Op op = Op::constant;
  std::uint8_t traits = 0;
  std::uint8_t kind = 0;  ///< This stores slot() in one byte, which keeps a node at 24 bytes.
  std::array<NodeId, 3> operand{};
  double value = 0;  ///< This holds a constant's value, a state's number, or a slot's number within its kind.

  std::span<const NodeId> operands() const { return {operand.data(), static_cast<std::size_t>(arity(op))}; }
  int index() const { return static_cast<int>(value); }
  Slot slot() const { return static_cast<Slot>(kind); }
  /// Returns whether the node is the leaf of a slot of this kind.
  bool is(Slot wanted) const { return op == Op::slot && slot() == wanted; }
  bool has(int trait) const { return (traits & trait) != 0; }
  /// Returns whether the node reads the time or a state, and so changes during a step.
  bool varies() const { return has(on_time | on_state); }
};

class Graph {
 public:
  static constexpr NodeId zero = 0;
  static constexpr NodeId one = 1;

  Graph();

  NodeId constant(double value) { return intern({.op = Op::constant, .value = value}); }
  NodeId time() { return intern({.op = Op::time, .traits = on_time}); }
  NodeId state(std::size_t i) {
    return intern({.op = Op::state, .traits = on_state, .value = static_cast<double>(i)});
  }
  NodeId slot(Slot kind, std::size_t i) {
    return intern({.op = Op::slot,
                   .traits = on_slot,
                   .kind = static_cast<std::uint8_t>(kind),
                   .value = static_cast<double>(i)});
  }
  NodeId parameter(std::size_t i) { return slot(Slot::parameter, i); }
  /// Returns the node for an operation, after folding constants and simplifying. It never reassociates a sum
  /// or a product. It also keeps 0 * x, since x may be NaN.
  NodeId make(Op op, NodeId a, NodeId b = zero, NodeId c = zero);

  Node operator[](NodeId id) const { return nodes_[id]; }
  std::size_t size() const { return nodes_.size(); }

  /// Returns `roots` and all nodes below them, in ascending order, so that operands come before their users.
  std::vector<NodeId> needed_by(std::span<const NodeId> roots) const;

  /// A replacement gets an old node and a copy of that node whose operands have already been rewritten. It
  /// returns the node that is to take the old one's place.
  using Replacement = std::function<NodeId(NodeId old, NodeId rebuilt)>;
  /// Rebuilds `roots` from the leaves up, passes each node through `replace`, and returns the new roots.
  std::vector<NodeId> rewrite(std::span<const NodeId> roots, const Replacement& replace);
  /// Returns `roots` with each node that is a key of `others` replaced by its value there.
  std::vector<NodeId> substitute(std::span<const NodeId> roots, const std::map<NodeId, NodeId>& others);

  /// Raises the limit on the number of nodes. The original limit applies to the model as it was written, and
  /// derivatives and other generated formulas come on top of that.
  void lift_limit();

  /// A caller sets this once Definition::is_regular holds for all formulas that are still to be
  /// differentiated. The derivatives then leave out their precautions against slopes that are not finite.
  bool is_regular = false;

 private:
  static constexpr NodeId none = ~NodeId{0};

  struct Bucket {
    NodeId id = none;
    std::uint32_t hash = 0;  ///< With the hash at hand, a search need not read nodes that cannot match.
  };

  NodeId simplify(Op op, NodeId a, NodeId b, NodeId c);
  NodeId simplify_signs(Op op, NodeId a, NodeId b);
  NodeId simplify_power(NodeId base, double exponent);
  NodeId intern(const Node& node);
  NodeId append(const Node& node);
  std::size_t bucket_of(const Node& node, std::uint32_t hash) const;
  void grow_table();

  std::vector<Node> nodes_;
  // A node is looked up in two steps. Most nodes are the first user of their newest operand. Such a node is
  // noted in first_user_ at the id of that operand, in memory that is still in the cache. Only the other
  // nodes, and the leaves, go into the hash table.
  std::vector<NodeId> first_user_;
  /// The table uses open addressing, since a node-based map would need far more memory.
  std::vector<Bucket> table_;
  std::size_t hashed_ = 0;
  std::size_t limit_;
};

}  // namespace stiffsweep
