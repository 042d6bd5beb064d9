// Prints the pattern of a problem's Jacobian, and its sparse LU.
#include "codegen/linear_algebra.hpp"

#include "codegen/formulas.hpp"

namespace stiffsweep {
namespace {

/// Past this many operations, the LU is loops over tables instead of straight-line code.
constexpr std::size_t longest_generated_lu = 4000;

// The straight-line code writes W as (I - L) D (I - U), and stores L, 1/D and U. With those signs no entry of
// the Jacobian is negated. With D apart, each link in the chains of a solve is a single multiply-add.
// Otherwise L D takes the place of L, which spares a product for each of its entries.
std::string factor_code(const SymbolicLu& layout, const Pattern& pattern, LuStyle style) {
  const auto lu = [&](int slot) { return fmt::format("lu[{}]{}", slot, style.suffix()); };
  std::vector<std::string> start(layout.size(), fmt::format("Real(0){}", style.suffix()));
  for (int entry = 0; const int slot : layout.slots_of(pattern))
    start[slot] = fmt::format("jacobian[{}]{}", entry++, style.suffix());
  for (std::size_t i = 0; i < layout.order.size(); ++i) {
    const std::string shift = i < layout.differential ? fmt::format("shift{} ", style.suffix()) : "";
    start[layout.diagonal[i]] = shift + "- " + start[layout.diagonal[i]];
  }

  std::string code;
  const auto out = std::back_inserter(code);
  for (const int i : layout.order) {
    code += "{\n";
    for (int slot = layout.first[i]; slot < layout.end[i]; ++slot)
      fmt::format_to(out, "{} w{} = {};\n", style.type(), layout.column[slot], start[slot]);
    for (int slot = layout.first[i]; slot < layout.diagonal[i]; ++slot) {
      const int k = layout.column[slot];
      for (int upper = layout.diagonal[k] + 1; upper < layout.end[k]; ++upper) {
        const int j = layout.column[upper];
        fmt::format_to(out, "w{0} = fma({1}w{2}, {3}, w{0});\n", j, j == i ? "-" : "", k, lu(upper));
      }
      fmt::format_to(out, "{} = w{}{};\n", lu(slot), k,
                     style.diagonal_apart ? " * " + lu(layout.diagonal[k]) : "");
    }
    fmt::format_to(out, "{0} = w{1} = reciprocal(w{1});\n", lu(layout.diagonal[i]), i);
    for (int slot = layout.diagonal[i] + 1; slot < layout.end[i]; ++slot)
      fmt::format_to(out, "{} = w{} * w{};\n", lu(slot), layout.column[slot], i);
    code += "}\n";
  }
  return code;
}

std::string solve_code(const SymbolicLu& layout, LuStyle style) {
  const auto lu = [&](int slot) { return fmt::format("lu[{}]{}", slot, style.suffix()); };
  std::string code;
  const auto out = std::back_inserter(code);
  const auto add = [&](int i, int slot) {
    fmt::format_to(out, "x{0} = fma({1}, x{2}, x{0});\n", i, lu(slot), layout.column[slot]);
  };
  const auto scale = [&](int i) { fmt::format_to(out, "x{0} = x{0} * {1};\n", i, lu(layout.diagonal[i])); };
  for (const int i : layout.order) {
    fmt::format_to(out, "{0} x{1} = x[{1}]{2};\n", style.type(), i, style.suffix());
    for (int slot = layout.first[i]; slot < layout.diagonal[i]; ++slot) add(i, slot);
    if (!style.diagonal_apart) scale(i);
  }
  for (auto i = layout.order.rbegin(); i != layout.order.rend(); ++i) {
    if (style.diagonal_apart) scale(*i);
    // The unknown that was found last comes last, which keeps the chain of dependent operations short.
    for (int slot = layout.end[*i] - 1; slot > layout.diagonal[*i]; --slot) add(*i, slot);
    fmt::format_to(out, "x[{0}]{1} = x{0};\n", *i, style.suffix());
  }
  return code;
}

/// For kernels/linear/sparse_lu.hpp.
void print_lu_tables(const SymbolicLu& layout, const Pattern& pattern, Members& members) {
  std::vector<int> entries(layout.size(), -1);
  for (int entry = 0; const int slot : layout.slots_of(pattern)) entries[slot] = entry++;
  members.table("lu_entry", entries);
  members.constant("lu_dense_tail", layout.dense_tail());
  members.table("lu_order", layout.order);
  members.table("lu_first", layout.first);
  members.table("lu_end", layout.end);
  members.table("lu_column", layout.column);
}

}  // namespace

void print_pattern(const Pattern& pattern, Members& members) {
  std::vector<int> rows, columns;
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    rows.insert(rows.end(), pattern[i].size(), static_cast<int>(i));
    columns.insert(columns.end(), pattern[i].begin(), pattern[i].end());
  }
  members.constant("nonzeros", rows.size());
  members.table("entry_row", rows);
  members.table("entry_column", columns);
}

void print_lu(const SymbolicLu& layout, const Pattern& pattern, LuStyle style, Members& members) {
  members.constant("lu_size", layout.size());
  members.table("lu_diagonal", layout.diagonal);
  const bool generated = layout.size() + layout.updates <= longest_generated_lu;
  if (!generated) print_lu_tables(layout, pattern, members);
  members.verbatim(
      fmt::format("template <class Number> static {0} void "
                  "factor(const Real* __restrict jacobian, Number shift, Number* __restrict lu) {{\n{1}}}\n"
                  "template <class Number> static {0} void "
                  "solve(const Number* __restrict lu, Number* __restrict x) {{\n{2}}}\n",
                  style.inlined ? "SS_INLINE" : "SS_OUTLINE",
                  generated ? factor_code(layout, pattern, style)
                            : "TabledLu<Problem, Number>::factor(jacobian, shift, lu);\n",
                  generated ? solve_code(layout, style) : "TabledLu<Problem, Number>::solve(lu, x);\n"));
}

std::size_t factor_entries(const Job& job) {
  const SymbolicLu lu(Formulas(job).pattern, job.equations.differential / job.equations.copies());
  std::size_t entries = 0;  // fewer than the slots, some of which only pad a row
  for (const int row : lu.order) entries += lu.end[row] - lu.first[row];
  return entries;
}

}  // namespace stiffsweep
