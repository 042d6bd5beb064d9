// A fill-reducing order of elimination, and the pattern of the factors that it gives.
#pragma once

#include <string>
#include <vector>

namespace stiffsweep {

/// The layout is described in kernels/linear/sparse_lu.hpp. All vectors but `order` and `column` go by row.
struct SymbolicLu {
  std::vector<int> order;
  std::vector<int> first, diagonal, end;  ///< slots
  std::vector<int> column;                ///< of each slot
  std::size_t updates = 0;                ///< multiply-adds in a factorization

  /// Markowitz's rule on the diagonal. The rows from `differential` on go last, since they lack the identity.
  SymbolicLu(const std::vector<std::vector<int>>& pattern, std::size_t differential);

  std::size_t size() const { return column.size(); }
  /// The slot of each entry of the pattern, row by row.
  std::vector<int> slots_of(const std::vector<std::vector<int>>& pattern) const;

  /// The order of the largest block at the end of the factors that has no zeros.
  std::size_t dense_tail() const;

  struct Style {
    std::string_view type, suffix;  ///< of the variables, and what turns an argument into one
    bool diagonal_apart;            ///< shorter chains of dependence, for a few more products
  };

  /// Straight-line statements from `jacobian` and `shift` to `lu`, and from `lu` and `x` to `x`.
  std::string factor_code(const std::vector<std::vector<int>>& pattern, std::size_t differential,
                          Style style) const;
  std::string solve_code(Style style) const;
};

}  // namespace stiffsweep
