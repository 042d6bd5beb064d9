// Implements the members of Scope that expand sum, shift and tables.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "frontends/ode/scope.hpp"
#include "model/term.hpp"
#include "support/text.hpp"

namespace stiffsweep::ode {

void Scope::line_up(std::vector<Symbol*>& row, std::initializer_list<Statement::Kind> kinds) {
  for (Symbol& symbol : symbols_) {
    if (std::ranges::count(kinds, symbol.statement->kind) == 0) continue;
    symbol.position = row.size();
    row.push_back(&symbol);
  }
}

/// Returns the value of a formula as an index. It is rounded toward zero, as in XPPAUT.
long Scope::whole_number(NodeId formula, Place place) {
  if (graph_[formula].op != Op::constant && !graph_[formula].varies()) {
    work_ += formula;  // A rewrite passes over all earlier nodes, and the id says how many those are.
    formula = graph_.rewrite({&formula, 1}, [&](NodeId old, NodeId rebuilt) {
      if (graph_[old].op != Op::slot) return rebuilt;
      const Statement* const parameter = parameters_[graph_[old].index()];
      counting_.insert(parameter);
      return expand(parameter->formula);
    })[0];
  }
  const Node node = graph_[formula];
  if (node.op != Op::constant)
    place.fail("the bounds of a sum, and the distance of a shift, may depend on neither t nor a state");
  if (!(std::abs(node.value) < 1e9)) place.fail(fmt::format("{} cannot be an index", node.value));
  return static_cast<long>(node.value);
}

NodeId Scope::sum(std::span<const NodeId> bounds, std::span<const Instruction> term, Frame frame,
                  Place place) {
  const long first = whole_number(bounds[0], place), last = whole_number(bounds[1], place);
  NodeId total = Graph::zero;
  for (long i = first; i <= last; ++i) {
    frame.index = at(place, [&] { return graph_.constant(static_cast<double>(i)); });
    const NodeId value = expand(term, frame);
    total = at(place, [&] { return graph_.make(Op::add, total, value); });
  }
  return total;
}

NodeId Scope::shift(NameId origin, NodeId distance, Place place) {
  const Symbol& start = require(origin, place);
  const auto row = std::ranges::find_if(rows_, [&](const std::vector<Symbol*>& symbols) {
    return start.position < symbols.size() && symbols[start.position] == &start;
  });
  if (row == rows_.end())
    place.fail("a shift starts at a differential state, a fixed quantity or a parameter");
  const long steps = whole_number(distance, place), position = static_cast<long>(start.position) + steps;
  if (position < 0 || position >= std::ssize(*row))
    place.fail(fmt::format("nothing is defined {} places from {}", steps, quote(source_.names[origin])));
  Symbol& target = *(*row)[position];
  expand_quantity(target);
  return read(target.statement->name, place);
}

NodeId Scope::interpolate(const Statement& table, NodeId x) {
  const auto& [grid, points] = source_.tables.at(table.name);
  if (points) {
    if (graph_[x].op != Op::constant) work_ += points->points.times().size();
    return at(table.place, [&, &lookup = *points] { return look_up(model_, lookup, x); });
  }
  const auto value_at = [&](Term knot) {
    return Term{&graph_, expand(table.formula.code, {table.formula.place, table.arguments, {&knot.id, 1}})};
  };
  const Term argument{&graph_, x}, first = argument.constant(grid.first),
                                   spacing = argument.constant(grid.spacing());
  if (value_at(first).node().varies())
    table.formula.place.fail("a table's formula may read only its t, and parameters");

  // Only the values at the two knots around x are computed. The first and the last line go on beyond the
  // ends.
  const Term position = (argument - first) / spacing;
  const Term knot = first.constant(0.5).max(first.constant(grid.count - 1.5).min(position)).apply(Op::floor);
  const Term left = value_at(first + knot * spacing),
             right = value_at(first + (knot + first.constant(1)) * spacing);
  return (left + (right - left) * (position - knot)).id;
}

}  // namespace stiffsweep::ode
