// A fill-reducing order of elimination, and the pattern of the factors that it gives.
#include "codegen/symbolic_lu.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bitset>

#include "model/limits.hpp"

namespace stiffsweep {
namespace {

using Set = std::bitset<limits::states>;

/// The rows or the columns of the matrix under elimination.
struct Lines {
  std::vector<Set> entries;
  std::vector<std::size_t> remaining;  // the entries of each that are not yet eliminated

  explicit Lines(std::size_t n) : entries(n), remaining(n) {}

  /// The lines that cross the pivot take on its entries.
  void fill(const Set& crossing, std::size_t pivot, const Set& left) {
    for (std::size_t i = 0; i < entries.size(); ++i) {
      if (!left[i] || !crossing[i]) continue;
      entries[i] |= entries[pivot] & left;
      remaining[i] = (entries[i] & left).count();
    }
  }
};

}  // namespace

SymbolicLu::SymbolicLu(const std::vector<std::vector<int>>& pattern, std::size_t differential)
    : first(pattern.size()), diagonal(pattern.size()), end(pattern.size()) {
  const std::size_t n = pattern.size();
  Lines rows(n), columns(n);
  Set left;
  for (std::size_t i = 0; i < n; ++i) {
    left[i] = rows.entries[i][i] = columns.entries[i][i] = true;
    for (const int j : pattern[i]) rows.entries[i][j] = columns.entries[j][i] = true;
  }
  for (std::size_t i = 0; i < n; ++i) {
    rows.remaining[i] = rows.entries[i].count();
    columns.remaining[i] = columns.entries[i].count();
  }
  const auto cost = [&](std::size_t i) { return (rows.remaining[i] - 1) * (columns.remaining[i] - 1); };
  // Among pivots of equal cost, the one that waits for the fewest others goes first. A chain is then
  // eliminated from both its ends, and the processor works on the two at once.
  std::vector<std::size_t> depth(n);
  const auto rank = [&](std::size_t i) { return std::pair(cost(i), depth[i]); };
  while (order.size() < n) {
    std::size_t pivot = n;
    for (std::size_t i = 0; i < (order.size() < differential ? differential : n); ++i) {
      if (left[i] && (pivot == n || rank(i) < rank(pivot))) pivot = i;
    }
    order.push_back(static_cast<int>(pivot));
    updates += cost(pivot);
    left[pivot] = false;
    for (std::size_t i = 0; i < n; ++i) {
      if (rows.entries[pivot][i] || columns.entries[pivot][i])
        depth[i] = std::max(depth[i], depth[pivot] + (i != pivot));
    }
    rows.fill(columns.entries[pivot], pivot, left);
    columns.fill(rows.entries[pivot], pivot, left);
  }
  for (const int i : order) {
    first[i] = static_cast<int>(size());
    for (const int j : order) {
      if (j == i) diagonal[i] = static_cast<int>(size());
      if (rows.entries[i][j]) column.push_back(j);
    }
    end[i] = static_cast<int>(size());
    // An unused slot keeps the columns of a dense block from falling into a few sets of the cache.
    constexpr int conflicting_length = 16;
    if ((end[i] - first[i]) % conflicting_length == 0) column.push_back(i);
  }
}

std::vector<int> SymbolicLu::slots_of(const std::vector<std::vector<int>>& pattern) const {
  std::vector<int> slots, slot_of_column(pattern.size());
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    for (int slot = first[i]; slot < end[i]; ++slot) slot_of_column[column[slot]] = slot;
    for (const int j : pattern[i]) slots.push_back(slot_of_column[j]);
  }
  return slots;
}

std::size_t SymbolicLu::dense_tail() const {
  // The last rows are full from the diagonal of the first of them on.
  const auto is_full = [&](std::size_t size) {
    const int leftmost = order[order.size() - size];
    return std::all_of(order.end() - size, order.end(), [&](int i) {
      return end[i] - first[i] >= static_cast<int>(size) && column[end[i] - size] == leftmost;
    });
  };
  std::size_t size = 0;
  while (size < order.size() && is_full(size + 1)) ++size;
  return size;
}

// The straight-line code writes W as (I - L) D (I - U), and stores L, 1/D and U. With those signs no entry of
// the Jacobian is negated. With D apart, each link in the chains of a solve is a single multiply-add.
// Otherwise L D takes the place of L, which spares a product for each of its entries.
std::string SymbolicLu::factor_code(const std::vector<std::vector<int>>& pattern, std::size_t differential,
                                    Style style) const {
  const auto lu = [&](int slot) { return fmt::format("lu[{}]{}", slot, style.suffix); };
  std::vector<std::string> start(size(), fmt::format("Real(0){}", style.suffix));
  for (int entry = 0; const int slot : slots_of(pattern))
    start[slot] = fmt::format("jacobian[{}]{}", entry++, style.suffix);
  for (std::size_t i = 0; i < order.size(); ++i) {
    const std::string shift = i < differential ? fmt::format("shift{} ", style.suffix) : "";
    start[diagonal[i]] = shift + "- " + start[diagonal[i]];
  }

  std::string code;
  const auto out = std::back_inserter(code);
  for (const int i : order) {
    code += "{\n";
    for (int slot = first[i]; slot < end[i]; ++slot)
      fmt::format_to(out, "{} w{} = {};\n", style.type, column[slot], start[slot]);
    for (int slot = first[i]; slot < diagonal[i]; ++slot) {
      const int k = column[slot];
      for (int upper = diagonal[k] + 1; upper < end[k]; ++upper) {
        const int j = column[upper];
        fmt::format_to(out, "w{0} = fma({1}w{2}, {3}, w{0});\n", j, j == i ? "-" : "", k, lu(upper));
      }
      fmt::format_to(out, "{} = w{}{};\n", lu(slot), k, style.diagonal_apart ? " * " + lu(diagonal[k]) : "");
    }
    fmt::format_to(out, "{0} = w{1} = reciprocal(w{1});\n", lu(diagonal[i]), i);
    for (int slot = diagonal[i] + 1; slot < end[i]; ++slot)
      fmt::format_to(out, "{} = w{} * w{};\n", lu(slot), column[slot], i);
    code += "}\n";
  }
  return code;
}

std::string SymbolicLu::solve_code(Style style) const {
  const auto lu = [&](int slot) { return fmt::format("lu[{}]{}", slot, style.suffix); };
  std::string code;
  const auto out = std::back_inserter(code);
  const auto add = [&](int i, int slot) {
    fmt::format_to(out, "x{0} = fma({1}, x{2}, x{0});\n", i, lu(slot), column[slot]);
  };
  const auto scale = [&](int i) { fmt::format_to(out, "x{0} = x{0} * {1};\n", i, lu(diagonal[i])); };
  for (const int i : order) {
    fmt::format_to(out, "{0} x{1} = x[{1}]{2};\n", style.type, i, style.suffix);
    for (int slot = first[i]; slot < diagonal[i]; ++slot) add(i, slot);
    if (!style.diagonal_apart) scale(i);
  }
  for (auto i = order.rbegin(); i != order.rend(); ++i) {
    if (style.diagonal_apart) scale(*i);
    // The unknown that was found last comes last, which keeps the chain of dependent operations short.
    for (int slot = end[*i] - 1; slot > diagonal[*i]; --slot) add(*i, slot);
    fmt::format_to(out, "x[{0}]{1} = x{0};\n", *i, style.suffix);
  }
  return code;
}

}  // namespace stiffsweep
