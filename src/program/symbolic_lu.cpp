// A fill-reducing order of elimination, and the pattern of the factors that it gives.
#include "program/symbolic_lu.hpp"

#include <algorithm>
#include <bitset>
#include <tuple>

#include "model/cuts.hpp"
#include "model/limits.hpp"

namespace stiffsweep {
namespace {

using Set = std::bitset<limits::states + most_cuts>;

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

SymbolicLu::SymbolicLu(const Pattern& pattern, std::size_t differential, bool by_levels)
    : first(pattern.size()),
      diagonal(pattern.size()),
      end(pattern.size()),
      level(pattern.size()),
      differential(differential) {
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
  const auto best_by = [&](const auto& rank) {
    std::size_t best = n;
    for (std::size_t i = 0; i < (order.size() < differential ? differential : n); ++i) {
      if (left[i] && (best == n || rank(i) < rank(best))) best = i;
    }
    return best;
  };
  while (order.size() < n) {
    std::size_t pivot = best_by([&](std::size_t i) { return std::pair(cost(i), level[i]); });
    if (by_levels) {
      // With this allowance, a chain is halved at each level, as in cyclic reduction.
      const std::size_t affordable = 2 * cost(pivot) + 24;
      pivot = best_by([&](std::size_t i) { return std::tuple(cost(i) > affordable, level[i], cost(i)); });
    }
    order.push_back(static_cast<int>(pivot));
    updates += cost(pivot);
    left[pivot] = false;
    for (std::size_t i = 0; i < n; ++i) {
      if (left[i] && (rows.entries[pivot][i] || columns.entries[pivot][i]))
        level[i] = std::max(level[i], level[pivot] + 1);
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

std::vector<int> SymbolicLu::slots_of(const Pattern& pattern) const {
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

}  // namespace stiffsweep
