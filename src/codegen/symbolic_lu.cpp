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
  while (order.size() < n) {
    std::size_t pivot = n;
    for (std::size_t i = 0; i < (order.size() < differential ? differential : n); ++i) {
      if (left[i] && (pivot == n || cost(i) < cost(pivot))) pivot = i;
    }
    order.push_back(static_cast<int>(pivot));
    updates += cost(pivot);
    left[pivot] = false;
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

std::string SymbolicLu::factor_code(const std::vector<std::vector<int>>& pattern,
                                    std::size_t differential) const {
  std::vector<std::string> start(size(), "Real(0)");
  int entry = 0;
  for (const int slot : slots_of(pattern)) start[slot] = fmt::format("-jacobian[{}]", entry++);
  for (std::size_t i = 0; i < differential; ++i) {
    std::string& text = start[diagonal[i]];
    text = text.starts_with('-') ? "shift " + text : "shift";
  }
  std::string code;
  const auto out = std::back_inserter(code);
  for (const int i : order) {
    code += "{\n";
    for (int slot = first[i]; slot < end[i]; ++slot)
      fmt::format_to(out, "Real w{} = {};\n", column[slot], start[slot]);
    for (int slot = first[i]; slot < diagonal[i]; ++slot) {
      const int k = column[slot];
      fmt::format_to(out, "w{0} = w{0} * lu[{1}];\n", k, diagonal[k]);
      for (int upper = diagonal[k] + 1; upper < end[k]; ++upper) {
        fmt::format_to(out, "w{0} = fma(-w{1}, lu[{2}], w{0});\n", column[upper], k, upper);
      }
    }
    fmt::format_to(out, "w{0} = reciprocal(w{0});\n", i);
    for (int slot = first[i]; slot < end[i]; ++slot)
      fmt::format_to(out, "lu[{}] = w{};\n", slot, column[slot]);
    code += "}\n";
  }
  return code;
}

std::string SymbolicLu::solve_code() const {
  std::string code;
  const auto out = std::back_inserter(code);
  const auto reduce = [&](int i, int slot) {
    fmt::format_to(out, "x{0} = fma(-lu[{1}], x{2}, x{0});\n", i, slot, column[slot]);
  };
  for (const int i : order) {
    fmt::format_to(out, "Real x{0} = x[{0}];\n", i);
    for (int slot = first[i]; slot < diagonal[i]; ++slot) reduce(i, slot);
  }
  for (auto i = order.rbegin(); i != order.rend(); ++i) {
    // The unknown that was found last comes last, which keeps the chain of dependent operations short.
    for (int slot = end[*i] - 1; slot > diagonal[*i]; --slot) reduce(*i, slot);
    fmt::format_to(out, "x[{0}] = x{0} = x{0} * lu[{1}];\n", *i, diagonal[*i]);
  }
  return code;
}

}  // namespace stiffsweep
