// Estimates the work of a solve from its counters, in multiply-adds of the compiled code.
#include "run/work.hpp"

#include <algorithm>

#include "codegen/formulas.hpp"
#include "program/program.hpp"
#include "program/symbolic_lu.hpp"

namespace stiffsweep {
namespace {

/// Returns the cost of evaluating these formulas once. Parts that are constant during a step cost nothing.
double cost_of(const Formulas& formulas, std::span<const NodeId> roots) {
  constexpr double arithmetic = 0.7;  // This is below 1 because many products are fused with a sum.
  constexpr double division = 10, function = 25;
  double cost = 0;
  for (const NodeId id : formulas.graph.needed_by(roots)) {
    const Node node = formulas.graph[id];
    if (!node.varies() || arity(node.op) == 0 || node.op == Op::negate) continue;
    cost += is_call(node.op)                               ? function
            : node.op == Op::divide || node.op == Op::sqrt ? division
                                                           : arithmetic;
  }
  return cost;
}

double count_nonzeros(const Coefficients& matrix) {
  double count = 0;
  for (const std::vector<double>& row : matrix)
    count += static_cast<double>(row.size() - std::ranges::count(row, 0.0));
  return count;
}

}  // namespace

WorkModel::WorkModel(const Job& job) {
  constexpr double control = 100, control_of_state = 14, reciprocal = 6;
  // A method that iterates pays more for each evaluation of f: it tests for convergence, and updates each
  // state. The factor `waiting` accounts for lanes in lockstep, which all take as many iterations as the
  // slowest.
  constexpr double test_of_iteration = 30, dirk_updates = 8, radau_updates = 16, waiting = 1.3;
  // Radau's method has a real and a complex matrix, and a complex product costs four real ones.
  constexpr double with_complex = 5;

  const Tableau& method = job.method;
  const Formulas formulas(job);
  const SymbolicLu lu(formulas.pattern, job.equations.differential / job.equations.copies());
  const auto n = static_cast<double>(job.equations.states()), stages = static_cast<double>(method.stages());
  const bool radau = method.family == Family::radau;

  double rhs = cost_of(formulas, formulas.rhs) + static_cast<double>(formulas.operations_of_copies),
         solve = static_cast<double>(lu.size());
  double factorization = static_cast<double>(lu.updates + lu.size()) + reciprocal * n;
  const Coefficients rows(method.a.begin(), method.a.begin() + static_cast<int>(stages));
  const double attempt =
      control + n * (control_of_state + count_nonzeros(rows) + count_nonzeros(method.coupling));
  least_attempt_ = attempt + (stages - 1) * rhs;
  if (method.iterates()) {
    // The solves for the error estimate need no complex matrix, so the mean cost is lower than with_complex.
    rhs = waiting * (rhs + (radau ? radau_updates * n : dirk_updates * n + test_of_iteration));
    solve *= waiting * (radau ? with_complex - 1 : 1);
    factorization *= radau ? with_complex : 1;
  }

  const auto cost = [&](Counter counter) -> double& { return costs_[static_cast<std::size_t>(counter)]; };
  cost(Counter::steps) = cost(Counter::error_failures) = cost(Counter::newton_failures) = attempt;
  cost(Counter::rhs_evals) = rhs;
  cost(Counter::jacobians) = cost_of(formulas, formulas.jacobian);
  cost(Counter::factorizations) = factorization;
  cost(Counter::solves) = solve;
}

double WorkModel::of_system(const Chunk& chunk, std::size_t system) const {
  double work = 0;
  for (std::size_t k = 0; k < costs_.size(); ++k)
    work += costs_[k] * static_cast<double>(chunk.counters[k * chunk.size + system]);
  return work;
}

}  // namespace stiffsweep
