// Plans a sparse LU: the order of elimination, and the pattern of the factors.
#include "program/symbolic_lu.hpp"

#include <algorithm>
#include <bitset>
#include <tuple>

#include "model/cuts.hpp"
#include "model/limits.hpp"

namespace stiffsweep {
namespace {

using Set = std::bitset<limits::states + most_cuts>;

/// The pattern of the matrix during the elimination, either by rows or by columns. A *line* is a row or a
/// column.
struct Lines {
  std::vector<Set> entries;
  /// For each line, the number of its entries that are not yet eliminated.
  std::vector<std::size_t> remaining;

  explicit Lines(std::size_t n) : entries(n), remaining(n) {}

  /// Adds the fill of one pivot: each line in `crossing` gets the entries of the pivot's line. Only the lines
  /// and entries in `left`, which are not yet eliminated, take part.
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
  // Among pivots of equal cost, the one of the lowest level goes first. A chain of states, as in a
  // tridiagonal matrix, is then eliminated from both ends, and the processor can work on the two ends at
  // once.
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
      // With this allowance of extra cost, each level eliminates half of a chain of states, as in cyclic
      // reduction.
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
    // If the rows of a dense block had a length that is a multiple of 16, the entries of a column would
    // compete for a few sets of the processor's cache. An unused slot after such a row avoids that.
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
  // This tests whether each of the last `size` rows has an entry in each of the last `size` columns.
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
