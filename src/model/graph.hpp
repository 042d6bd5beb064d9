// The expression graph: equal subexpressions are one node, and operands precede their users.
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
  bernoulli,  // x / (exp(x) - 1), which is 1 at 0
  bernoulli_slope,
  finite,  // its operand if that is finite, else 0
  stiff,   // the marker for split methods
  add, subtract, multiply, divide, pow, min, max, atan2, besselj, bessely,
  rough_pow,  // a power with a few more rounding errors, which only scheduled programs hold
  less, less_equal, equal,
  select,  // the second operand if the first is not 0, else the third
};
// clang-format on

constexpr int arity(Op op) { return op < Op::negate ? 0 : op < Op::add ? 1 : op < Op::select ? 2 : 3; }
/// The operator or function in C++.
std::string_view spelling(Op op);
/// The operation on numbers.
double compute(Op op, double a, double b, double c);
inline bool is_comparison(Op op) { return op == Op::less || op == Op::less_equal || op == Op::equal; }

using NodeId = std::uint32_t;

/// What a node inherits from everything below it.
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
  std::uint8_t kind = 0;  ///< It holds slot() in one byte, which keeps a node at 24 bytes.
  std::array<NodeId, 3> operand{};
  double value = 0;  ///< A constant's value, a state's number, or a slot's number within its kind.

  std::span<const NodeId> operands() const { return {operand.data(), static_cast<std::size_t>(arity(op))}; }
  int index() const { return static_cast<int>(value); }
  Slot slot() const { return static_cast<Slot>(kind); }
  /// Whether it is the leaf of a slot of this kind.
  bool is(Slot wanted) const { return op == Op::slot && slot() == wanted; }
  bool has(int trait) const { return (traits & trait) != 0; }
  /// Whether it changes along a trajectory.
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
  /// Folds constants and simplifies. It never reassociates, and 0 * x stays, since x may be NaN.
  NodeId make(Op op, NodeId a, NodeId b = zero, NodeId c = zero);

  Node operator[](NodeId id) const { return nodes_[id]; }
  std::size_t size() const { return nodes_.size(); }

  /// The nodes that `roots` need, operands first.
  std::vector<NodeId> needed_by(std::span<const NodeId> roots) const;

  /// Rebuilds `roots` from the bottom. `replace` gets each old node and its copy on the new operands.
  using Replacement = std::function<NodeId(NodeId old, NodeId rebuilt)>;
  std::vector<NodeId> rewrite(std::span<const NodeId> roots, const Replacement& replace);
  /// Rebuilds `roots` with other nodes in the places of some.
  std::vector<NodeId> substitute(std::span<const NodeId> roots, const std::map<NodeId, NodeId>& others);

  /// Makes room for derivatives and the like, which come on top of the limit for the model as written.
  void lift_limit();

  /// It is set once Definition::is_regular holds for all that is still to be differentiated, which spares the
  /// derivatives their precautions.
  bool is_regular = false;

 private:
  static constexpr NodeId none = ~NodeId{0};

  struct Bucket {
    NodeId id = none;
    std::uint32_t hash = 0;  ///< It spares a search the reading of nodes that do not match.
  };

  NodeId simplify(Op op, NodeId a, NodeId b, NodeId c);
  NodeId simplify_signs(Op op, NodeId a, NodeId b);
  NodeId simplify_power(NodeId base, double exponent);
  NodeId intern(const Node& node);
  NodeId append(const Node& node);
  std::size_t bucket_of(const Node& node, std::uint32_t hash) const;
  void grow_table();

  std::vector<Node> nodes_;
  // A node is looked up in two steps. Most nodes are the first to use their newest operand, and are noted
  // beside that one, in memory that is still in the cache. Only the others, and the leaves, go to the hash
  // table.
  std::vector<NodeId> first_user_;
  std::vector<Bucket> table_;  // It uses open addressing; a node-based map would need far more memory.
  std::size_t hashed_ = 0;
  std::size_t limit_;
};

}  // namespace stiffsweep
