// Lists the pattern of a problem's Jacobian, and its sparse LU.
//
// The programs factor the iteration matrix W = shift * M - J as (I - L) D (I - U), where L and U are strictly
// triangular and D is diagonal. With these signs, the entries of J off the diagonal need not be negated.
//
// With `diagonal_apart`, the programs store L, 1/D and U. Each step in a solve's chains of dependent
// operations is then a single multiply-add. Without it, they store the product L D in place of L, which saves
// a multiplication for each entry of L.
#include "codegen/linear_algebra.hpp"

#include "program/arithmetic.hpp"

namespace stiffsweep {
namespace {

/// Returns whether the LU is better done by loops over tables than by a program. A program needs no look-ups
/// in tables, which makes it about three times as fast on a sparse matrix, but a long program is slow to
/// compile. In a dense block the loops need no look-ups either.
bool takes_loops(const SymbolicLu& layout, bool on_gpu) {
  constexpr std::size_t always_a_program = 4000, longest_sparse_program = 100'000;
  const std::size_t operations = layout.size() + layout.updates, tail = layout.dense_tail();
  const bool is_mostly_dense = tail * tail * tail / 3 > 3 * layout.updates / 4;
  return operations > (on_gpu || is_mostly_dense ? always_a_program : longest_sparse_program);
}

/// Returns the program of the factorization. It eliminates one row after another, each in the work vector w.
Program factor_program(const SymbolicLu& layout, const Pattern& pattern, bool diagonal_apart,
                       bool is_complex) {
  using enum Argument::Kind;
  Arithmetic code({{"jacobian", input}, {"shift", value, is_complex}, {"lu", output, is_complex}},
                  is_complex);
  const Arithmetic::Number shift = code.element(1, 0);
  const auto lu = [&](int slot) { return code.element(2, slot); };
  std::vector<Arithmetic::Number> start(layout.size()), w(pattern.size());
  for (int entry = 0; const int slot : layout.slots_of(pattern)) start[slot] = code.element(0, entry++);

  for (const int i : layout.order) {
    for (int slot = layout.first[i]; slot < layout.end[i]; ++slot) w[layout.column[slot]] = start[slot];
    if (i < static_cast<int>(layout.differential))
      w[i] = {code.program.apply(Op::subtract, shift.re, w[i].re), shift.im};
    else
      w[i].re = code.program.apply(Op::negate, w[i].re);
    for (int slot = layout.first[i]; slot < layout.diagonal[i]; ++slot) {
      const int k = layout.column[slot];
      for (int upper = layout.diagonal[k] + 1; upper < layout.end[k]; ++upper) {
        const int j = layout.column[upper];
        w[j] = code.add_product(w[j], w[k], lu(upper), /*negated=*/j == i);
      }
      code.store(diagonal_apart ? code.times(w[k], lu(layout.diagonal[k])) : w[k], lu(slot));
    }
    w[i] = code.reciprocal(w[i]);
    code.store(w[i], lu(layout.diagonal[i]));
    for (int slot = layout.diagonal[i] + 1; slot < layout.end[i]; ++slot)
      code.store(code.times(w[layout.column[slot]], w[i]), lu(slot));
  }
  return std::move(code.program);
}

Program solve_program(const SymbolicLu& layout, bool diagonal_apart, bool is_complex) {
  using enum Argument::Kind;
  Arithmetic code({{"lu", input, is_complex}, {"x", output, is_complex}}, is_complex);
  std::vector<Arithmetic::Number> x(layout.order.size());
  const auto add = [&](int i, int slot) {
    x[i] = code.add_product(x[i], code.element(0, slot), x[layout.column[slot]]);
  };
  const auto scale = [&](int i) { x[i] = code.times(x[i], code.element(0, layout.diagonal[i])); };
  for (const int i : layout.order) {
    x[i] = code.element(1, i);
    for (int slot = layout.first[i]; slot < layout.diagonal[i]; ++slot) add(i, slot);
    if (!diagonal_apart) scale(i);
  }
  for (auto i = layout.order.rbegin(); i != layout.order.rend(); ++i) {
    if (diagonal_apart) scale(*i);
    // The term of the most recently found unknown is added last, which keeps the chain of dependent
    // operations short.
    for (int slot = layout.end[*i] - 1; slot > layout.diagonal[*i]; --slot) add(*i, slot);
    code.store(x[*i], code.element(1, *i));
  }
  return std::move(code.program);
}

/// Adds the tables that kernels/linear/tabled_lu.hpp reads.
void list_lu_tables(const SymbolicLu& layout, const Pattern& pattern, Listing& listing) {
  std::vector<int> entries(layout.size(), -1);
  for (int entry = 0; const int slot : layout.slots_of(pattern)) entries[slot] = entry++;
  listing.table("lu_entry", entries);
  listing.count("lu_dense_tail", layout.dense_tail());
  listing.table("lu_order", layout.order);
  listing.table("lu_first", layout.first);
  listing.table("lu_end", layout.end);
  listing.table("lu_column", layout.column);
}

}  // namespace

void list_pattern(const Pattern& pattern, Listing& listing) {
  std::vector<int> rows, columns;
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    rows.insert(rows.end(), pattern[i].size(), static_cast<int>(i));
    columns.insert(columns.end(), pattern[i].begin(), pattern[i].end());
  }
  listing.count("nonzeros", rows.size());
  listing.table("entry_row", rows);
  listing.table("entry_column", columns);
}

void list_lu(const SymbolicLu& layout, const Pattern& pattern, bool on_gpu, Listing& listing) {
  listing.count("lu_size", layout.size());
  listing.table("lu_diagonal", layout.diagonal);
  if (takes_loops(layout, on_gpu)) return list_lu_tables(layout, pattern, listing);
  // Keeping the diagonal apart from L shortens the chains of dependence in a solve, for a few more products.
  const bool diagonal_apart = !on_gpu;
  listing.functions["factor"] = factor_program(layout, pattern, diagonal_apart, /*is_complex=*/false);
  listing.functions["solve"] = solve_program(layout, diagonal_apart, /*is_complex=*/false);
  if (listing.family != Family::radau) return;
  listing.functions["factor_complex"] = factor_program(layout, pattern, diagonal_apart, /*is_complex=*/true);
  listing.functions["solve_complex"] = solve_program(layout, diagonal_apart, /*is_complex=*/true);
}

std::size_t factor_entries(const Job& job) {
  const SymbolicLu lu(Formulas(job).pattern, job.equations.differential / job.equations.copies());
  // The entries are fewer than the slots, since some slots only pad a row.
  std::size_t entries = 0;
  for (const int row : lu.order) entries += lu.end[row] - lu.first[row];
  return entries;
}

}  // namespace stiffsweep
