// Rewrites the right-hand side into the form that is fastest to evaluate, and forms its derivatives.
#include "codegen/formulas.hpp"

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"

namespace stiffsweep {
namespace {

std::vector<NodeId> entries_of(const std::vector<Gradient>& derivatives) {
  std::vector<NodeId> entries;
  for (const Gradient& row : derivatives) {
    for (const Partial& entry : row) entries.push_back(entry.derivative);
  }
  return entries;
}

}  // namespace

Formulas::Formulas(const Job& job, bool border) : graph(job.equations.graph) {
  const Equations& equations = job.equations;
  graph.is_regular = equations.is_regular;
  rhs = optimize(equations.rhs);
  rest = optimize(job.equations.rest);
  if (job.method.family == Family::rosenbrock) time_derivative = rates(graph, rhs);
  // The guards need the Jacobian if they search it for growing modes.
  const bool is_searched = !job.guards.blocks.empty();
  const bool used = is_searched || (job.stages.uses_jacobian() && !job.plan().fixed_point);
  if (used || job.options().until_steady || equations.copies() > 1) {
    std::vector<NodeId> states;
    for (std::size_t i = 0; i < equations.order(); ++i) states.push_back(graph.state(equations.place(0, i)));
    derivatives = CutJacobian(graph, rhs, Variables::of(states));
  }
  operations_of_copies = (equations.copies() - 1) * entries_of(derivatives.rows).size();
  factor_out_numbers();
  // Exponentials are shared only in doubles. The range of floats is too narrow to derive one exponential from
  // another.
  if (job.options().precision == Precision::f64) {
    std::vector<NodeId> all = entries_of(derivatives.rows);
    all.insert(all.end(), rhs.begin(), rhs.end());
    exponentials = share_exponentials(graph, all);
  }

  // Fully implicit methods, and split methods with a linear part, build dense matrices from the entries, and
  // so take no border.
  border = border && job.method.family != Family::fully_implicit && !job.linear_marked_part;
  if (!used) {
    pattern.resize(equations.order());
  } else if (job.plan().finite_differences && !is_searched) {
    pattern = derivatives.expanded_pattern();
  } else if (!border || job.plan().finite_differences || job.plan().fixed_point) {
    list_entries(plain_derivatives());
  } else {
    // The row of a cut z = g(y) is that of the algebraic equation 0 = g(y) - z.
    std::vector<Gradient> rows = derivatives.rows;
    cuts = derivatives.cuts();
    for (int i = static_cast<int>(equations.order()); i < std::ssize(rows); ++i)
      rows[i].push_back({i, graph.constant(-1)});
    // An algebraic state may enter its own equation only through a cut, and would then have no pivot. So the
    // rows of the algebraic equations are multiplied out.
    if (const std::size_t first = equations.differential / equations.copies(); first < equations.order()) {
      const std::vector<Gradient> plain = derivatives.expanded(graph, first);
      for (std::size_t i = first; i < plain.size(); ++i) rows[i] = plain[i];
    }
    list_entries(rows);
  }
}

void Formulas::list_entries(const std::vector<Gradient>& rows) {
  jacobian = entries_of(rows);
  for (const Gradient& row : rows) {
    pattern.emplace_back();
    for (const Partial& entry : row) pattern.back().push_back(entry.state);
  }
}

const std::vector<Gradient>& Formulas::plain_derivatives() {
  if (plain_derivatives_.empty()) plain_derivatives_ = derivatives.expanded(graph);
  return plain_derivatives_;
}

/// Returns the formulas without their stiff(...) markers. A division by a constant becomes a multiplication
/// by its reciprocal, which is itself a constant and so is computed only once.
std::vector<NodeId> Formulas::optimize(std::span<const NodeId> roots) {
  return graph.rewrite(roots, [&](NodeId /*old*/, NodeId id) {
    const Node node = graph[id];
    if (node.op == Op::stiff) return node.operand[0];
    if (node.op != Op::divide || !node.varies() || graph[node.operand[1]].varies()) return id;
    return graph.make(Op::multiply, node.operand[0], graph.make(Op::divide, Graph::one, node.operand[1]));
  });
}

/// Gathers the numeric factors in the entries of the Jacobian. The chain rule leaves products like 3 * (p *
/// (0.5 * x)). Written as 1.5 * (p * x), this takes one multiplication less, and a whole column of the
/// Jacobian may share p * x. But the rewriting also destroys other common subexpressions, so it is kept only
/// if it saves a tenth of the operations.
void Formulas::factor_out_numbers() {
  struct Scaled {
    double number;
    NodeId rest;
  };
  const auto split = [&](NodeId id) {
    const Node node = graph[id];
    if (node.op == Op::constant) return Scaled{node.value, Graph::one};
    for (int k = 0; k < 2 && node.op == Op::multiply; ++k) {
      if (const Node factor = graph[node.operand[k]]; factor.op == Op::constant)
        return Scaled{factor.value, node.operand[1 - k]};
    }
    return Scaled{1, id};
  };

  const std::vector<NodeId> entries = entries_of(derivatives.rows);
  if (graph.size() > limits::nodes) return;  // The graph may have no room for a second Jacobian.
  const std::vector<NodeId> factored = graph.rewrite(entries, [&](NodeId /*old*/, NodeId id) {
    const bool negated = graph[id].op == Op::negate;
    const Node node = graph[negated ? graph[id].operand[0] : id];
    if (node.op != Op::multiply || !node.varies()) return id;
    const Scaled a = split(node.operand[0]), b = split(node.operand[1]);
    const double number = a.number * b.number;
    if (!std::isnormal(static_cast<float>(number))) return id;
    return graph.make(Op::multiply, graph.constant(negated ? -number : number),
                      graph.make(Op::multiply, a.rest, b.rest));
  });
  if (10 * operations(factored) > 9 * operations(entries)) return;
  auto next = factored.begin();
  for (Gradient& row : derivatives.rows) {
    for (Partial& entry : row) entry.derivative = *next++;
  }
}

std::size_t Formulas::operations(std::span<const NodeId> roots) const {
  return std::ranges::count_if(graph.needed_by(roots), [&](NodeId id) { return graph[id].varies(); });
}

}  // namespace stiffsweep
