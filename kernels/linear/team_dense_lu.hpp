// Factors a dense matrix without pivoting, on a team in which each thread owns some of the rows.
//
// The algorithm is Gauss-Jordan elimination, which clears the column above each pivot as well as below it.
// The threads that own the upper rows would otherwise be idle, so the extra work costs little time. In
// return, a solve is one sweep over the columns of multipliers, where an LU needs two sweeps. The pivots are
// the same as those of the LU.
//
// The matrix lies in shared memory, by rows. It is factored in *panels* of neighbouring columns. Each thread
// holds its rows of the panel in registers. The owner of a pivot's row passes that row to the other threads
// by storing it at its place in the matrix. A small matrix is a single panel, and stays in the registers for
// the solves.
#pragma once

#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// The order must be even, since the entries are loaded and stored in pairs. The matrix is the dense block of
/// -W, as kernels/linear/team_lu.hpp leaves it.
template <class Number, int order, bool in_registers>
class TeamDenseLu {
 public:
  /// Factors the matrix. Afterwards its diagonal holds the reciprocals of the pivots of W.
  SS_INLINE void factor(Number* matrix) {
    if constexpr (in_registers)
      factor_panel(matrix, 0, *kept_);
    else
      factor_in_memory(matrix);
  }

  /// Solves W x = b in place, in shared memory.
  SS_INLINE void solve(const Number* matrix, Number* unknowns) const {
    if constexpr (in_registers)
      substitute(*kept_, matrix, unknowns);
    else
      solve_in_memory(matrix, unknowns);
  }

 private:
  static constexpr int share = Spread<order>::share, stride = row_stride(order), panel_width = 8;

  struct alignas(sizeof(Number) < 8 ? 8 : 16) Pair {
    Number entries[2];
  };

  /// A panel holds this thread's rows of `width` neighbouring columns.
  template <int width>
  struct Panel {
    Pair pairs[share][width / 2];
    Number inverse_pivots[share];  ///< Only the rows whose pivots lie in this panel have a value here.

    SS_INLINE Number& operator()(int place, int column) {
      return pairs[place][column / 2].entries[column % 2];
    }
  };

  static SS_INLINE int own_row(int place) { return OwnIndex{place}; }
  /// Returns the row that this thread loads for a place of its share. A thread that has no row in that place
  /// loads the last row, and its results are never used.
  static SS_INLINE int row_to_read(int place) { return own_row(place) < order ? own_row(place) : order - 1; }
  static SS_INLINE Pair* pairs_at(const Number* matrix, int row, int column) {
    return reinterpret_cast<Pair*>(const_cast<Number*>(matrix) + row * stride + column);
  }

  static SS_OUTLINE void factor_in_memory(Number* matrix) {
    __builtin_assume(__isShared(matrix));
    SS_ROLLED
    for (int left = 0; left + panel_width <= order; left += panel_width) {
      Panel<panel_width> panel;
      factor_panel(matrix, left, panel);
    }
    if constexpr (constexpr int rest = order % panel_width; rest > 0) {
      Panel<rest> panel;
      factor_panel(matrix, order - rest, panel);
    }
  }

  /// Factors the panel whose first column is `left`. The columns before it must be finished already.
  template <int width>
  static SS_INLINE void factor_panel(Number* matrix, int left, Panel<width>& panel) {
    SS_UNROLL
    for (int place = 0; place < share; ++place) {
      panel.inverse_pivots[place] = Number{};
      SS_UNROLL
      for (int j = 0; j < width; j += 2)
        panel.pairs[place][j / 2] = *pairs_at(matrix, row_to_read(place), left + j);
    }
    team_sync();
    SS_ROLLED
    for (int k = 0; k < left; ++k) {
      const Row<width> pivot_row = show_row(matrix, k, left, 0, panel);
      SS_UNROLL
      for (int place = 0; place < share; ++place) {
        if (own_row(place) < order && own_row(place) != k)
          subtract(matrix[own_row(place) * stride + k], pivot_row, 0, place, panel);
      }
    }
    SS_UNROLL
    for (int j = 0; j < width; ++j) {
      const int k = left + j;
      const Row<width> pivot_row = show_row(matrix, k, left, j, panel);
      const Number inverse_pivot = reciprocal(pivot_row[j]);
      SS_UNROLL
      for (int place = 0; place < share; ++place) {
        const bool owns_pivot = own_row(place) == k;
        panel.inverse_pivots[place] = select(owns_pivot, inverse_pivot, panel.inverse_pivots[place]);
        panel(place, j) = select(owns_pivot, Number{}, panel(place, j) * inverse_pivot);
        subtract(panel(place, j), pivot_row, j + 1, place, panel);
      }
    }
    team_sync();
    SS_UNROLL
    for (int place = 0; place < share; ++place) {
      const int row = own_row(place);
      if (row >= order) continue;
      SS_UNROLL
      for (int j = 0; j < width && !in_registers; j += 2)
        *pairs_at(matrix, row, left + j) = panel.pairs[place][j / 2];
      if (row >= left && row < left + width) matrix[row * stride + row] = -panel.inverse_pivots[place];
    }
    team_sync();
  }

  template <int width>
  struct Row {
    Pair pairs[width / 2];

    SS_INLINE Number operator[](int column) const { return pairs[column / 2].entries[column % 2]; }
  };

  /// Passes row k of the panel to all threads, from the panel's column `first` on. The owner of the row
  /// stores it into the matrix, and all threads read it from there.
  template <int width>
  static SS_INLINE Row<width> show_row(Number* matrix, int k, int left, int first,
                                       const Panel<width>& panel) {
    Pair* const pairs = pairs_at(matrix, k, left);
    SS_UNROLL
    for (int place = 0; place < share; ++place) {
      if (own_row(place) != k) continue;
      SS_UNROLL
      for (int j = first / 2; j < width / 2; ++j) pairs[j] = panel.pairs[place][j];
    }
    team_sync();
    Row<width> row;
    SS_UNROLL
    for (int j = first / 2; j < width / 2; ++j) row.pairs[j] = pairs[j];
    return row;
  }

  template <int width>
  static SS_INLINE void subtract(Number multiplier, const Row<width>& pivot_row, int first, int place,
                                 Panel<width>& panel) {
    SS_UNROLL
    for (int j = first; j < width; ++j) panel(place, j) = fma(-multiplier, pivot_row[j], panel(place, j));
  }

  struct NoPanel {};

  static SS_OUTLINE void solve_in_memory(const Number* matrix, Number* unknowns) {
    __builtin_assume(__isShared(matrix));
    __builtin_assume(__isShared(unknowns));
    substitute(NoPanel{}, matrix, unknowns);
  }

  /// Solves column by column. The owner of the pivot's row passes its component to the other threads, which
  /// subtract their multiples of it.
  template <class Kept>
  static SS_INLINE void substitute(const Kept& kept, const Number* matrix, Number* unknowns) {
    Number x[share], inverse_pivots[share];
    SS_UNROLL
    for (int place = 0; place < share; ++place) {
      const int row = row_to_read(place);
      x[place] = own_row(place) < order ? -unknowns[row] : Number{};
      if constexpr (in_registers)
        inverse_pivots[place] = kept.inverse_pivots[place];
      else
        inverse_pivots[place] = -matrix[row * stride + row];
    }
    // This eliminates the columns k and k + 1. Their unknowns lie at `place_of_known` in their owners'
    // shares.
    const auto eliminate_pair = [&](int place_of_known, int k) {
      Pair multipliers[share];
      SS_UNROLL
      for (int place = 0; place < share; ++place) {
        if constexpr (in_registers)
          multipliers[place] = kept.pairs[place][k / 2];
        else
          multipliers[place] = own_row(place) < order ? *pairs_at(matrix, own_row(place), k) : Pair{};
      }
      SS_UNROLL
      for (int j = 0; j < 2; ++j) {
        const Number known = from_rank(x[place_of_known], (k + j) % team_size);
        SS_UNROLL
        for (int place = 0; place < share; ++place) {
          // The diagonal is 0 in the registers, but in memory it holds the reciprocal of the pivot.
          if (in_registers || own_row(place) != k + j)
            x[place] = fma(-multipliers[place].entries[j], known, x[place]);
        }
      }
    };
    SS_UNROLL
    for (int place = 0; place < share; ++place) {
      const int first = place * team_size, end = place + 1 < share ? first + team_size : order;
      if constexpr (in_registers) {
        SS_UNROLL
        for (int k = first; k < end; k += 2) eliminate_pair(place, k);
      } else {
        SS_ROLLED
        for (int k = first; k < end; k += 2) eliminate_pair(place, k);
      }
    }
    SS_UNROLL
    for (int place = 0; place < share; ++place) {
      if (own_row(place) < order) unknowns[own_row(place)] = x[place] * inverse_pivots[place];
    }
  }

  Optional<in_registers, Panel<order>> kept_;
};

}  // namespace stiffsweep::kernel
