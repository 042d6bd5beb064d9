// Dense LU without pivoting, by a team in which each thread owns some of the rows.
//
// The matrix lies in shared memory, by rows. It is factored in *panels* of neighbouring columns. Each thread
// holds its rows of the panel in registers, and the owner of a pivot's row shows that to the others in its
// final place. A small matrix is a single panel, and stays in the registers for the solves.
#pragma once

#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// The order is even, since the entries move in pairs. The matrix is -W, as kernels/linear/team_lu.hpp leaves
/// it.
template <class Number, int order, bool in_registers>
class TeamDenseLu {
 public:
  /// Afterwards the diagonal holds the reciprocals of the pivots of W.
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

  /// A thread's rows of some columns.
  template <int width>
  struct Panel {
    Pair pairs[share][width / 2];
    Number inverse_pivots[share];  ///< It is set for the rows whose pivots lie in this panel.

    SS_INLINE Number& operator()(int place, int column) {
      return pairs[place][column / 2].entries[column % 2];
    }
  };

  static SS_INLINE int own_row(int place) { return OwnIndex{place}; }
  /// A thread that has no row in this place reads the last one, and nothing comes of that.
  static SS_INLINE int row_to_read(int place) { return own_row(place) < order ? own_row(place) : order - 1; }
  static SS_INLINE bool owns_row_from(int place, int first) {
    return own_row(place) >= first && own_row(place) < order;
  }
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

  /// Finishes the columns from `left` on. Those before them are finished already.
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
      const Row<width> upper = show_row(matrix, k, left, 0, panel);
      SS_UNROLL
      for (int place = 0; place < share; ++place) {
        if (owns_row_from(place, k + 1))
          subtract(matrix[own_row(place) * stride + k], upper, 0, place, panel);
      }
    }
    SS_UNROLL
    for (int j = 0; j < width; ++j) {
      const int k = left + j;
      const Row<width> upper = show_row(matrix, k, left, j, panel);
      const Number inverse_pivot = reciprocal(upper[j]);
      SS_UNROLL
      for (int place = 0; place < share; ++place) {
        const bool is_below = own_row(place) > k;
        const Number multiplier = panel(place, j) * inverse_pivot;
        panel.inverse_pivots[place] = select(own_row(place) == k, inverse_pivot, panel.inverse_pivots[place]);
        panel(place, j) = select(is_below, multiplier, panel(place, j));
        subtract(select(is_below, multiplier, Number{}), upper, j + 1, place, panel);
      }
    }
    team_sync();
    SS_UNROLL
    for (int place = 0; place < share; ++place) {
      if (!owns_row_from(place, left)) continue;
      const int row = own_row(place);
      SS_UNROLL
      for (int j = 0; j < width && !in_registers; j += 2)
        *pairs_at(matrix, row, left + j) = panel.pairs[place][j / 2];
      if (row < left + width) matrix[row * stride + row] = -panel.inverse_pivots[place];
    }
    team_sync();
  }

  template <int width>
  struct Row {
    Pair pairs[width / 2];

    SS_INLINE Number operator[](int column) const { return pairs[column / 2].entries[column % 2]; }
  };

  /// The owner of row k stores it, from the panel's column `first` on, and all threads read it.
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
  static SS_INLINE void subtract(Number multiplier, const Row<width>& upper, int first, int place,
                                 Panel<width>& panel) {
    SS_UNROLL
    for (int j = first; j < width; ++j) panel(place, j) = fma(-multiplier, upper[j], panel(place, j));
  }

  struct NoPanel {};

  static SS_OUTLINE void solve_in_memory(const Number* matrix, Number* unknowns) {
    __builtin_assume(__isShared(matrix));
    __builtin_assume(__isShared(unknowns));
    substitute(NoPanel{}, matrix, unknowns);
  }

  /// Goes column by column. The owner of each unknown passes it to the others, which subtract their
  /// multiples.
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
    const auto pair_of = [&](int place, int column, bool is_needed) {
      if constexpr (in_registers)
        return kept.pairs[place][column / 2];
      else
        return is_needed ? *pairs_at(matrix, own_row(place), column) : Pair{};
    };

    SS_UNROLL
    for (int pivots = 0; pivots < share; ++pivots) {
      for_each_pair(pivots, /*backward=*/false, [&](int k) {
        Pair lower[share];
        SS_UNROLL
        for (int place = pivots; place < share; ++place)
          lower[place] = pair_of(place, k, owns_row_from(place, k + 1));
        SS_UNROLL
        for (int j = 0; j < 2; ++j) {
          const Number known = from_rank(x[pivots], (k + j) % team_size);
          SS_UNROLL
          for (int place = pivots; place < share; ++place)
            x[place] =
                select(own_row(place) > k + j, fma(-lower[place].entries[j], known, x[place]), x[place]);
        }
      });
    }
    SS_UNROLL
    for (int pivots = share - 1; pivots >= 0; --pivots) {
      for_each_pair(pivots, /*backward=*/true, [&](int k) {
        Pair upper[share];
        SS_UNROLL
        for (int place = 0; place <= pivots; ++place) upper[place] = pair_of(place, k, own_row(place) <= k);
        SS_UNROLL
        for (int j = 1; j >= 0; --j) {
          const Number known = from_rank(x[pivots] * inverse_pivots[pivots], (k + j) % team_size);
          SS_UNROLL
          for (int place = 0; place <= pivots; ++place)
            x[place] =
                select(own_row(place) < k + j, fma(-upper[place].entries[j], known, x[place]), x[place]);
        }
      });
    }
    SS_UNROLL
    for (int place = 0; place < share; ++place) {
      if (own_row(place) < order) unknowns[own_row(place)] = x[place] * inverse_pivots[place];
    }
  }

  /// Calls visit(k) for the pairs of rows k and k + 1 that have this place in their owners' shares.
  template <class Visit>
  static SS_INLINE void for_each_pair(int place, bool backward, const Visit& visit) {
    const int first = place * team_size, rows = place + 1 < share ? team_size : order - first;
    if constexpr (in_registers) {
      SS_UNROLL
      for (int k = 0; k < rows; k += 2) visit(first + (backward ? rows - 2 - k : k));
    } else {
      SS_ROLLED
      for (int k = 0; k < rows; k += 2) visit(first + (backward ? rows - 2 - k : k));
    }
  }

  Optional<in_registers, Panel<order>> kept_;
};

}  // namespace stiffsweep::kernel
