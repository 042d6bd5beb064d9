// A fill-reducing order of elimination, and the pattern of the factors that it gives.
#pragma once

#include <vector>

namespace stiffsweep {

/// The columns of each row of a sparse matrix.
using Pattern = std::vector<std::vector<int>>;

/// The layout is described in kernels/linear/tabled_lu.hpp. All vectors but `order` and `column` go by row.
struct SymbolicLu {
  std::vector<int> order;
  std::vector<int> first, diagonal, end;  ///< slots
  std::vector<int> level;                 ///< Its pivot waits for so many others, one after another.
  std::vector<int> column;                ///< of each slot
  std::size_t differential;               ///< the rows that have the identity
  std::size_t updates = 0;                ///< multiply-adds in a factorization

  /// Markowitz's rule on the diagonal. The rows from `differential` on go last, since they lack the identity.
  /// An order `by_levels` accepts more fill, so that more pivots can be eliminated side by side.
  SymbolicLu(const Pattern& pattern, std::size_t differential, bool by_levels = false);

  std::size_t size() const { return column.size(); }
  /// The slot of each entry of the pattern, row by row.
  std::vector<int> slots_of(const Pattern& pattern) const;

  /// The order of the largest block at the end of the factors that has no zeros.
  std::size_t dense_tail() const;
};

}  // namespace stiffsweep
