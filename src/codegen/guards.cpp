// Lists the members of a problem that kernels/guards/ reads.
#include "codegen/guards.hpp"

#include <algorithm>
#include <bit>

#include "model/term.hpp"

namespace stiffsweep {
namespace {

using Block = std::vector<int>;

/// Returns the determinant of the submatrix whose rows and columns are given as bit sets. It is expanded
/// along its first row, by Laplace's rule.
Term determinant(const std::vector<std::vector<Term>>& matrix, unsigned rows, unsigned columns) {
  if (rows == 0) return matrix[0][0].constant(1);
  Term sum = matrix[0][0].constant(0);
  bool adds = true;
  for (unsigned rest = columns; rest != 0; rest &= rest - 1, adds = !adds) {
    const int column = std::countr_zero(rest);
    const Term product = matrix[std::countr_zero(rows)][column] *
                         determinant(matrix, rows & (rows - 1), columns & ~(1U << column));
    sum = adds ? sum + product : sum - product;
  }
  return sum;
}

/// Returns the coefficients of the characteristic polynomial of a small block of n states, by ascending power
/// and without the leading 1. The coefficient of x^k is (-1)^(n - k) times the sum of the principal minors of
/// order n - k. The states of a small block are differential, so their places among all states are also their
/// rows in the Jacobian.
std::vector<NodeId> characteristic_polynomial(const Block& block, Formulas& formulas) {
  const std::size_t n = block.size();
  const Term zero{&formulas.graph, Graph::zero};
  std::vector matrix(n, std::vector(n, zero));
  for (std::size_t row = 0; row < n; ++row) {
    for (const auto& [state, entry] : formulas.plain_derivatives()[block[row]]) {
      if (const auto column = std::ranges::find(block, state); column != block.end())
        matrix[row][column - block.begin()].id = entry;
    }
  }
  std::vector<NodeId> coefficients(n, Graph::zero);
  for (unsigned states = 1; states < 1U << n; ++states) {
    const int order = std::popcount(states);
    const Term sum{zero.graph, coefficients[n - order]}, minor = determinant(matrix, states, states);
    coefficients[n - order] = (order % 2 == 0 ? sum + minor : sum - minor).id;
  }
  return coefficients;
}

void list_blocks(ListingBuilder& builder) {
  using kernel::BlockKind;
  const Job& job = builder.job;
  std::vector<BlockKind> kinds(job.equations.differential / job.equations.copies(), BlockKind::none);
  std::vector<Block> small;
  for (const Block& block : job.guards.blocks) {
    const BlockKind kind = kind_of_block(job.equations, block);
    if (kind == BlockKind::small) small.push_back(block);
    for (const int state : block) {
      if (state < std::ssize(kinds)) kinds[state] = kind;
    }
  }
  builder.table("block_kind", kinds);
  builder.flags["has_blocks"] = !job.guards.blocks.empty();
  builder.flags["has_large_blocks"] = small.size() < job.guards.blocks.size();

  std::ranges::stable_sort(small, {}, &Block::size);
  std::vector<int> counts(kernel::largest_small_block + 1), states;
  std::vector<NodeId> coefficients;
  for (const Block& block : small) {
    ++counts[block.size()];
    states.insert(states.end(), block.begin(), block.end());
    std::ranges::copy(characteristic_polynomial(block, builder.formulas), std::back_inserter(coefficients));
  }
  builder.count("small_block_states", states.size());
  builder.table("small_blocks", counts);
  builder.table("small_block_state", states);
  builder.fused_function("characteristic_polynomials", coefficients);
}

/// Returns the number of steps between two tests of the large blocks. It is chosen so that the tests take a
/// small share of the time.
std::size_t steps_between_tests(const Job& job, const SymbolicLu& lu, std::size_t step_operations) {
  // One search for growing modes makes about this many factorizations and solves. Each solve comes with some
  // work on a whole vector.
  constexpr std::size_t factorizations = 12, solves = 120, steps_for_each_step_of_testing = 25,
                        least_steps = 4;
  const std::size_t operations =
      factorizations * (lu.updates + lu.size()) + solves * (lu.size() + 4 * job.equations.order());
  return std::max(steps_for_each_step_of_testing * operations / step_operations, least_steps);
}

}  // namespace

void list_guards(const SymbolicLu& lu, std::size_t step_operations, ListingBuilder& builder) {
  const Job& job = builder.job;
  const Guards& guards = job.guards;
  builder.flags["bounds_steps"] = guards.step_is_too_long != Graph::zero;
  builder.margin_function("step_is_too_long", {guards.step_is_too_long});
  builder.flags["subdivides"] = guards.subdivides;
  builder.exact_function("piece_is_too_long", {guards.piece_is_too_long});

  builder.count("singular_points", guards.singular_points.size());
  builder.count("kinks", guards.kinks);
  builder.count("features", guards.features);
  builder.margin_function("singular_margins", guards.singular_points);
  builder.count("phases", guards.phases.size());
  builder.exact_function("phase_angles", guards.phases);

  builder.flags["can_read_tiny_states"] = guards.reads_tiny_states != Graph::zero;
  builder.exact_function("reads_tiny_states", {guards.reads_tiny_states, guards.has_tiny_constants});
  builder.count("branch_conditions", guards.branch_signs.size());
  builder.exact_function("branch_signs", guards.branch_signs);
  builder.count("denominators", guards.denominators.size());
  builder.exact_function("denominator_values", guards.denominators);

  std::vector<int> source_of(job.equations.order(), -1);
  for (std::size_t k = 0; k < guards.sources.size(); ++k) {
    for (const int state : guards.sources[k]) source_of[*job.equations.original(state)] = static_cast<int>(k);
  }
  builder.count("sources", guards.sources.size());
  builder.table("source_of", source_of);
  builder.table("source_is_unfed",
                std::vector<int>(guards.source_is_unfed.begin(), guards.source_is_unfed.end()));

  list_blocks(builder);
  builder.count("steps_between_tests", steps_between_tests(job, lu, step_operations));
}

}  // namespace stiffsweep
