// Plans a sparse LU from the pattern of its matrix alone: the order of elimination, and the pattern of the
// factors.
//
// Eliminating a pivot turns some zeros into nonzeros, which are called *fill*. Markowitz's rule keeps the
// fill small. It always takes the pivot for which the product of the numbers of other entries in its row and
// in its column is least. Only diagonal entries are candidates here.
#pragma once

#include <vector>

namespace stiffsweep {

/// For each row of a sparse matrix, the columns in which it has entries.
using Pattern = std::vector<std::vector<int>>;

/// The layout of the factors, which kernels/linear/tabled_lu.hpp describes. A *slot* is a position in the
/// array of the factors. All vectors except `order` and `column` are indexed by the original number of a row.
struct SymbolicLu {
  /// The rows, in the order of elimination.
  std::vector<int> order;
  /// A row has the slots from `first` up to but excluding `end`, and its pivot is in the slot `diagonal`.
  std::vector<int> first, diagonal, end;
  /// The length of the longest sequence of pivots that must be eliminated, one after another, before this
  /// row's pivot. Pivots of the same level do not depend on each other.
  std::vector<int> level;
  /// The column of each slot.
  std::vector<int> column;
  /// The number of rows of differential states. They come first, and only their diagonal entries get the
  /// shift in shift * M - J.
  std::size_t differential;
  /// The number of multiply-adds in one factorization.
  std::size_t updates = 0;

  /// Chooses the order. The rows from `differential` on are eliminated last, since no shift is added to their
  /// diagonal entries. With `by_levels`, the order accepts more fill so that more pivots can be eliminated
  /// side by side.
  SymbolicLu(const Pattern& pattern, std::size_t differential, bool by_levels = false);

  std::size_t size() const { return column.size(); }
  /// Returns the slot of each entry of the pattern, row by row.
  std::vector<int> slots_of(const Pattern& pattern) const;

  /// Returns the order of the largest square block at the end of the factors that has no zeros.
  std::size_t dense_tail() const;
};

}  // namespace stiffsweep
