// Evaluates the rates of the sensitivities, and their derivatives, for the reference back end.
#include "backends/reference/copies.hpp"

namespace stiffsweep::reference {
namespace {

std::vector<NodeId> with_seeds(const Equations& equations, std::vector<NodeId> roots) {
  for (const Seeds& seeds : equations.seeds) {
    for (const auto& [node, differential] : seeds) roots.insert(roots.end(), {node, differential});
  }
  return roots;
}

}  // namespace

AlongCopies::AlongCopies(const Equations& equations, const Graph& graph, const std::vector<NodeId>& formulas)
    : equations_(equations),
      formulas_(formulas.size()),
      tape_(graph, with_seeds(equations, formulas), equations.slots) {
  for (NodeId position = 0; position < tape_.nodes().size(); ++position) {
    const Node& node = tape_.nodes()[position];
    if (node.op == Op::state) states_.push_back({position, *equations.original(node.index())});
  }
}

/// When a restart shifts the time, this applies the shift to the differential rates too, unlike the generated
/// code. That does no harm, since only the algebraic equations are read while the shift is nonzero.
Matrix AlongCopies::operator()(double t, const Vector& y, const std::vector<double>& slots) {
  std::vector<double> values(tape_.roots().size());
  tape_.evaluate(t, y.data(), slots.data(), values.data());
  duals_.linearize(tape_, on_time | on_state | on_slot);
  Matrix result(formulas_, equations_.copies());
  std::copy_n(values.begin(), formulas_, result.data());
  std::vector<Duals::Seed> seeds;
  for (std::size_t copy = 1, root = formulas_; copy < equations_.copies(); ++copy) {
    seeds.clear();
    for (; seeds.size() < equations_.seeds[copy - 1].size(); root += 2)
      seeds.push_back({tape_.roots()[root], values[root + 1]});
    for (const auto& [position, state] : states_)
      seeds.push_back({position, y[static_cast<Eigen::Index>(equations_.place(copy, state))]});
    duals_.propagate(tape_, seeds, formulas_, result.data() + copy * formulas_);
  }
  return result;
}

Couplings::Couplings(const Equations& equations) {
  Graph graph = equations.graph;
  const std::vector<Gradient> rows = jacobian(graph, equations.rhs);
  std::vector<NodeId> slopes;
  for (Eigen::Index row = 0; row < std::ssize(rows); ++row) {
    for (const auto& [place, slope] : rows[row]) {
      entries_.push_back({row, static_cast<Eigen::Index>(*equations.original(place))});
      slopes.push_back(slope);
    }
  }
  by_state_.emplace(equations, graph, slopes);
  by_time_.emplace(equations, graph, rates(graph, equations.rhs));
}

void Couplings::fill(double t, const Vector& y, const std::vector<double>& slots, Matrix& jacobian) {
  const Matrix values = (*by_state_)(t, y, slots);
  for (Eigen::Index copy = 1; copy < values.cols(); ++copy) {
    for (Eigen::Index k = 0; k < values.rows(); ++k)
      jacobian(copy * jacobian.cols() + entries_[k].row, entries_[k].column) = values(k, copy);
  }
}

}  // namespace stiffsweep::reference
