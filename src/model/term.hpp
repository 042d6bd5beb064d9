// Defines Term, a handle to a node with overloaded operators, so that formulas can be written into a graph as
// ordinary C++ expressions.
#pragma once

#include "model/graph.hpp"

namespace stiffsweep {

/// Truth values are 0 and 1. Unlike Graph::make(), a Term simplifies 0 * x and 0 / x to 0.
struct Term {
  Graph* graph;
  NodeId id;

  bool is_zero() const { return id == Graph::zero; }
  Node node() const { return (*graph)[id]; }
  Term operand(int position) const { return {graph, node().operand[position]}; }
  Term constant(double value) const { return {graph, graph->constant(value)}; }
  Term apply(Op op, NodeId b = Graph::zero, NodeId c = Graph::zero) const {
    return {graph, graph->make(op, id, b, c)};
  }
  /// Returns this formula with `other` in the place of the subexpression `part`.
  Term with(Term part, Term other) const {
    return {graph, graph->substitute({&id, 1}, {{part.id, other.id}})[0]};
  }

  Term operator-() const { return is_zero() ? *this : apply(Op::negate); }
  Term operator+(Term b) const { return apply(Op::add, b.id); }
  Term operator-(Term b) const { return apply(Op::subtract, b.id); }
  Term operator*(Term b) const { return is_zero() ? *this : b.is_zero() ? b : apply(Op::multiply, b.id); }
  Term operator/(Term b) const { return is_zero() ? *this : apply(Op::divide, b.id); }
  Term inverse() const { return constant(1).apply(Op::divide, id); }
  Term finite() const { return apply(Op::finite); }
  Term abs() const { return apply(Op::abs); }
  /// Like the graph's operations, min() and max() give `b` if either operand is NaN.
  Term min(Term b) const { return id == b.id ? b : apply(Op::min, b.id); }
  Term max(Term b) const { return id == b.id ? b : apply(Op::max, b.id); }

  Term operator<(Term b) const { return apply(Op::less, b.id); }
  Term operator<=(Term b) const { return apply(Op::less_equal, b.id); }
  Term equals(Term b) const { return apply(Op::equal, b.id); }
  Term select(Term then, Term otherwise) const { return apply(Op::select, then.id, otherwise.id); }
  Term operator&&(Term b) const { return select(b, constant(0)); }
  Term operator||(Term b) const { return select(constant(1), b); }
  Term operator!() const { return select(constant(0), constant(1)); }
};

}  // namespace stiffsweep
