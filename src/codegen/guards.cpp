// Lists the members of a problem that kernels/guards/ reads.
#include "codegen/guards.hpp"

#include <algorithm>
#include <bit>
#include <map>
#include <numeric>

#include "model/term.hpp"

namespace stiffsweep {
namespace {

using Block = std::vector<int>;

/// Beyond this size a characteristic polynomial says little, and a GPU thread's matrix takes too much stack.
constexpr std::size_t largest_tested_block = 64, largest_tested_on_gpu = 32;

/// The closed forms know no algebraic states.
bool is_small(const Block& block, const Job& job) {
  return block.size() <= kernel::largest_small_block &&
         static_cast<std::size_t>(block.back()) < job.equations.differential;
}

/// Calls visit(row, column, entry) for the Jacobian's entries within a block.
template <class Visit>
void for_each_entry(const Block& block, ListingBuilder& builder, const Visit& visit) {
  const Equations& equations = builder.job.equations;
  for (std::size_t row = 0; row < block.size(); ++row) {
    for (const Partial& entry : builder.formulas.plain_derivatives()[*equations.original(block[row])]) {
      const auto state = static_cast<int>(equations.place(0, entry.state));
      const auto column = std::ranges::lower_bound(block, state);
      if (column != block.end() && *column == state) visit(row, column - block.begin(), entry.derivative);
    }
  }
}

/// Returns the blocks that are tested: the small ones by size, and then the large ones.
std::vector<Block> tested_blocks(const Job& job, GuardTarget target) {
  std::vector<Block> blocks = job.guards.blocks;
  std::erase_if(blocks, [&](const Block& block) {
    return block.size() > (target.on_gpu ? largest_tested_on_gpu : largest_tested_block);
  });
  std::ranges::stable_sort(
      blocks, {}, [&](const Block& block) { return std::pair(!is_small(block, job), block.size()); });
  return blocks;
}

/// Expands the determinant of the rows and columns in these bit sets along its first row, by Laplace's rule.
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

/// The coefficient of x^k is (-1)^(n - k) times the sum of the principal minors of order n - k.
std::vector<NodeId> characteristic_polynomial(const Block& block, ListingBuilder& builder) {
  const std::size_t n = block.size();
  const Term zero{&builder.formulas.graph, Graph::zero};
  std::vector matrix(n, std::vector(n, zero));
  for_each_entry(block, builder,
                 [&](std::size_t row, std::size_t column, NodeId entry) { matrix[row][column].id = entry; });
  std::vector<NodeId> coefficients(n, Graph::zero);
  for (unsigned states = 1; states < 1U << n; ++states) {
    const int order = std::popcount(states);
    const Term sum{zero.graph, coefficients[n - order]}, minor = determinant(matrix, states, states);
    coefficients[n - order] = (order % 2 == 0 ? sum + minor : sum - minor).id;
  }
  return coefficients;
}

void list_small_blocks(const std::vector<Block>& blocks, ListingBuilder& builder) {
  std::vector<int> counts(kernel::largest_small_block + 1);
  std::vector<NodeId> coefficients;
  for (const Block& block : blocks) {
    if (!is_small(block, builder.job)) break;
    ++counts[block.size()];
    std::ranges::copy(characteristic_polynomial(block, builder), std::back_inserter(coefficients));
  }
  builder.table("small_blocks", counts);
  builder.count("all_small_blocks", std::accumulate(counts.begin(), counts.end(), 0));
  builder.fused_function("characteristic_polynomials", coefficients);
}

/// Spaces the tests of the large blocks so that they take about a twentieth of the time.
std::size_t steps_between_tests(const Job& job, const std::vector<Block>& blocks, GuardTarget target) {
  constexpr std::size_t steps_for_each_step_of_testing = 20, passes_over_matrix = 16, least_steps = 4;
  std::size_t operations = 0;
  for (const Block& block : blocks) {
    if (!is_small(block, job))
      operations += block.size() * block.size() * (block.size() + passes_over_matrix);
  }
  return std::max(steps_for_each_step_of_testing * operations / target.step_operations, least_steps);
}

void list_blocks(const std::vector<Block>& blocks, ListingBuilder& builder) {
  // Reading the method's own Jacobian spares compiling it twice.
  const bool shares_jacobian = !builder.formulas.jacobian.empty() && builder.formulas.cuts == 0;
  std::vector<NodeId> entries = shares_jacobian ? builder.formulas.jacobian : std::vector<NodeId>();
  std::unordered_map<NodeId, int> index_of;
  for (std::size_t k = 0; k < entries.size(); ++k) index_of.emplace(entries[k], k);

  std::vector<int> starts = {0}, states, first_entries = {0}, rows, columns, mirrors, indices;
  std::size_t largest = 1;
  for (const Block& block : blocks) {
    states.insert(states.end(), block.begin(), block.end());
    for_each_entry(block, builder, [&](std::size_t row, std::size_t column, NodeId entry) {
      const auto [place, is_new] = index_of.emplace(entry, entries.size());
      if (is_new) entries.push_back(entry);
      rows.push_back(static_cast<int>(row));
      columns.push_back(static_cast<int>(column));
      indices.push_back(place->second);
    });
    std::map<std::pair<int, int>, int> entry_at;
    for (int k = first_entries.back(); k < std::ssize(rows); ++k) entry_at[{rows[k], columns[k]}] = k;
    for (int k = first_entries.back(); k < std::ssize(rows); ++k)
      mirrors.push_back(entry_at.try_emplace({columns[k], rows[k]}, -1).first->second);
    starts.push_back(static_cast<int>(states.size()));
    first_entries.push_back(static_cast<int>(rows.size()));
    largest = std::max(largest, block.size());
  }
  builder.count("blocks", blocks.size());
  builder.count("largest_block", largest);
  builder.table("block_start", starts);
  builder.table("block_state", states);
  builder.table("block_first_entry", first_entries);
  builder.table("block_entry_row", rows);
  builder.table("block_entry_column", columns);
  builder.table("block_entry_mirror", mirrors);
  builder.table("block_entry_index", indices);
  builder.count("growth_nonzeros", entries.size());
  if (shares_jacobian)
    builder.aliases["growth_jacobian"] = "jacobian";
  else
    builder.fused_function("growth_jacobian", entries);
}

}  // namespace

void list_guards(GuardTarget target, ListingBuilder& builder) {
  const Job& job = builder.job;
  const Guards& guards = job.guards;
  builder.flags["bounds_steps"] = guards.step_is_too_long != Graph::zero;
  builder.exact_function("step_is_too_long", {guards.step_is_too_long});
  builder.flags["subdivides"] = guards.subdivides;
  builder.exact_function("piece_is_too_long", {guards.piece_is_too_long});

  builder.count("singular_points", guards.singular_points.size());
  builder.count("kinks", guards.kinks);
  builder.exact_function("singular_margins", guards.singular_points);
  builder.count("phases", guards.phases.size());
  builder.exact_function("phase_angles", guards.phases);

  std::vector<int> source_of(job.equations.states(), -1);
  for (std::size_t k = 0; k < guards.sources.size(); ++k) {
    for (const int state : guards.sources[k]) source_of[state] = static_cast<int>(k);
  }
  builder.count("sources", guards.sources.size());
  builder.table("source_of", source_of);

  const std::vector<Block> blocks = tested_blocks(job, target);
  list_blocks(blocks, builder);
  list_small_blocks(blocks, builder);
  builder.count("steps_between_tests", steps_between_tests(job, blocks, target));
}

}  // namespace stiffsweep
