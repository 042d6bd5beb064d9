// Turns a function that is given by a table of points into a formula.
#include "model/lookup.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "model/term.hpp"

namespace stiffsweep {
namespace {

/// A pace stands for the formula offset + speed * t.
struct Pace {
  double offset, speed;
};

/// Returns the pace of x if x is a rising linear function of the time alone, and otherwise nothing.
std::optional<Pace> pace_of(const Graph& graph, NodeId x) {
  if (graph[x].has(on_state | on_slot)) return std::nullopt;
  std::map<NodeId, Pace> paces;
  for (const NodeId id : graph.needed_by({&x, 1})) {
    const Node node = graph[id];
    const Pace a = paces[node.operand[0]], b = paces[node.operand[1]];
    Pace& pace = paces[id];
    switch (node.op) {
      case Op::constant: pace = {node.value, 0}; break;
      case Op::time: pace = {0, 1}; break;
      case Op::negate: pace = {-a.offset, -a.speed}; break;
      case Op::add: pace = {a.offset + b.offset, a.speed + b.speed}; break;
      case Op::subtract: pace = {a.offset - b.offset, a.speed - b.speed}; break;
      case Op::multiply:
        if (a.speed != 0 && b.speed != 0) return std::nullopt;
        pace = {a.offset * b.offset, a.speed * b.offset + a.offset * b.speed};
        break;
      case Op::divide:
        if (b.speed != 0) return std::nullopt;
        pace = {a.offset / b.offset, a.speed / b.offset};
        break;
      default: return std::nullopt;
    }
  }
  const Pace pace = paces[x];
  return std::isfinite(pace.offset) && std::isnormal(pace.speed) && pace.speed > 0 ? std::optional(pace)
                                                                                   : std::nullopt;
}

/// Returns the slope of the piece that follows the first `knots` knots. It is 0 beyond the ends, and at a
/// jump.
double slope_after(const Series& points, std::size_t knots) {
  const std::vector<double>&x = points.times(), &y = points.values();
  if (knots == 0 || knots >= x.size() || x[knots] == x[knots - 1]) return 0;
  return (y[knots] - y[knots - 1]) / (x[knots] - x[knots - 1]);
}

bool is_evenly_spaced(const std::vector<double>& x) {
  const double width = x.back() - x.front(), spacing = width / static_cast<double>(x.size() - 1);
  for (std::size_t k = 0; k < x.size(); ++k) {
    if (!(std::abs(x.front() + static_cast<double>(k) * spacing - x[k]) <= 1e-14 * width)) return false;
  }
  return width > 0;
}

/// Builds a binary search, as a formula, that picks a number according to how many knots lie at or before x.
/// Its comparisons are switches, so the result changes only at restarts.
class Search {
 public:
  Search(const std::vector<double>& knots, Term x) : knots_(knots), x_(x) {
    if (!is_evenly_spaced(knots)) return;
    // Evenly spaced knots are counted by one floor. The solver then has one switch to watch, instead of one
    // for each knot.
    const auto count = static_cast<double>(knots.size());
    const Term position =
        (x - x.constant(knots.front())) * x.constant((count - 1) / (knots.back() - knots.front()));
    last_knot_ = x.constant(-0.5).max(x.constant(count - 0.5).min(position)).apply(Op::floor);
  }

  Term pick(const std::function<double(std::size_t)>& number) const { return pick(number, 0, knots_.size()); }

 private:
  Term pick(const std::function<double(std::size_t)>& number, std::size_t fewest, std::size_t most) const {
    if (fewest == most) return x_.constant(number(most));
    const std::size_t knot = (fewest + most) / 2;
    const Term is_before =
        last_knot_ ? *last_knot_ < x_.constant(static_cast<double>(knot)) : x_ < x_.constant(knots_[knot]);
    if (is_before.node().op == Op::constant)
      return is_before.is_zero() ? pick(number, knot + 1, most) : pick(number, fewest, knot);
    const Term before = pick(number, fewest, knot);
    return is_before.select(before, pick(number, knot + 1, most));
  }

  const std::vector<double>& knots_;
  Term x_;
  std::optional<Term> last_knot_;
};

Term as_formula(const Series& points, Term x) {
  const Search search(points.times(), x);
  const auto at_last_knot = [&](const std::vector<double>& column) {
    return search.pick([&](std::size_t knots) { return column[std::max<std::size_t>(knots, 1) - 1]; });
  };
  const Term value = at_last_knot(points.values()), origin = at_last_knot(points.times());
  const Term slope = search.pick([&](std::size_t knots) { return slope_after(points, knots); });
  // A flat piece skips the product, since x may be infinite.
  return slope.select(value + slope * (x - origin), value);
}

Term as_series(Definition& model, const Series& points, Pace pace) {
  std::vector<double> times = points.times();
  for (double& time : times) time = (time - pace.offset) / pace.speed;
  return {&model.graph, model.add_series(Series(std::move(times), points.values()))};
}

}  // namespace

NodeId look_up(Definition& model, const Lookup& table, NodeId x) {
  const Series& points = table.points;
  const Term argument{&model.graph, x}, zero{&model.graph, Graph::zero};
  const std::optional<Pace> pace = argument.node().varies() ? pace_of(model.graph, x) : std::nullopt;
  const Term within = pace ? as_series(model, points, *pace) : as_formula(points, argument);
  if (!table.extends) return within.id;
  const Term below = zero.min(argument - zero.constant(points.times().front()));
  const Term above = zero.max(argument - zero.constant(points.times().back()));
  return (within + zero.constant(slope_after(points, 1)) * below +
          zero.constant(slope_after(points, points.times().size() - 1)) * above)
      .id;
}

}  // namespace stiffsweep
