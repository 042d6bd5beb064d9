// Computes a dense LU without pivoting, in square tiles that stay in registers.
//
// From about 20 states on, a matrix of packs no longer fits the first-level cache. Tiles reduce the traffic
// to memory, since updating a tile loads only two values for every `tile` products. The sums of a tile also
// do not wait for each other.
#pragma once

#include "kernels/space/vectors.hpp"

namespace stiffsweep::kernel {

/// In both functions, row(i) returns a pointer to row i. The factors overwrite the matrix, with the
/// reciprocal of each pivot on the diagonal.
template <class Number, auto n, int tile>
struct TiledLu {
  /// Factors the matrix in Doolittle's order: each tile is finished from the tiles to its left and above it.
  template <class Row>
  static SS_INLINE void factor(const Row& row) {
    const int untiled = n % tile;  // This many of the first rows and columns belong to no tile.
    SS_ROLLED
    for (int k = 0; k < untiled; ++k) eliminate_column(row, k);
    SS_ROLLED
    for (int top = untiled; top < n; top += tile) {
      Array<Number*, tile> rows;
      each([&](int i) { rows[i] = row(top + i); });
      SS_ROLLED
      for (int left = untiled; left < n; left += tile) {
        Tile a;
        for_each([&](int i, int j) { a[i][j] = rows[i][left + j]; });
        const int end = top < left ? top : left;
        SS_ROLLED
        for (int k = untiled; k < end; ++k) {
          const Number* const upper = row(k) + left;
          for_each([&](int i, int j) { a[i][j] = fma(-rows[i][k], upper[j], a[i][j]); });
        }
        if (left < top)
          finish_lower(a, [&](int i, int j) { return row(left + i)[left + j]; });
        else if (left > top)
          finish_upper(a, [&](int i, int j) { return rows[i][top + j]; });
        else
          finish_diagonal(a);
        for_each([&](int i, int j) { rows[i][left + j] = a[i][j]; });
      }
    }
  }

  template <class Row>
  static SS_INLINE void solve(const Row& row, Number* x) {
    const int untiled = n % tile;
    Array<Number, tile> sum;
    Array<const Number*, tile> rows;
    const auto open = [&](int top) {
      each([&](int i) {
        sum[i] = x[top + i];
        rows[i] = row(top + i);
      });
    };
    const auto subtract = [&](int k) { each([&](int i) { sum[i] = fma(-rows[i][k], x[k], sum[i]); }); };
    for (int i = 1; i < untiled; ++i) {
      for (int k = 0; k < i; ++k) x[i] = fma(-row(i)[k], x[k], x[i]);
    }
    SS_ROLLED
    for (int top = untiled; top < n; top += tile) {
      open(top);
      SS_ROLLED
      for (int k = 0; k < top; ++k) subtract(k);
      for_each([&](int i, int k) {
        if (k < i) sum[i] = fma(-rows[i][top + k], sum[k], sum[i]);
      });
      each([&](int i) { x[top + i] = sum[i]; });
    }
    SS_ROLLED
    for (int top = n - tile; top >= untiled; top -= tile) {
      open(top);
      SS_ROLLED
      for (int k = n - 1; k >= top + tile; --k) subtract(k);
      for_each([&](int from_bottom, int from_right) {
        const int i = tile - 1 - from_bottom, k = tile - 1 - from_right;
        if (k > i) sum[i] = fma(-rows[i][top + k], sum[k], sum[i]);
        if (k == i) x[top + i] = sum[i] = sum[i] * rows[i][top + i];
      });
    }
    SS_ROLLED
    for (int i = untiled - 1; i >= 0; --i) {
      Number rest = x[i];
      SS_ROLLED
      for (int k = n - 1; k > i; --k) rest = fma(-row(i)[k], x[k], rest);
      x[i] = rest * row(i)[i];
    }
  }

 private:
  using Tile = Array<Array<Number, tile>, tile>;

  template <class Row>
  static SS_INLINE void eliminate_column(const Row& row, int k) {
    Number* const upper = row(k);
    const Number inverse_pivot = upper[k] = reciprocal(upper[k]);
    SS_ROLLED
    for (int i = k + 1; i < n; ++i) {
      Number* const target = row(i);
      const Number multiplier = target[k] = target[k] * inverse_pivot;
      SS_ROLLED
      for (int j = k + 1; j < n; ++j) target[j] = fma(-multiplier, upper[j], target[j]);
    }
  }

  template <class Visit>
  static SS_INLINE void each(const Visit& visit) {
    SS_UNROLL_ALWAYS
    for (int i = 0; i < tile; ++i) visit(i);
  }

  template <class Visit>
  static SS_INLINE void for_each(const Visit& visit) {
    each([&](int i) { each([&](int j) { visit(i, j); }); });
  }

  /// Finishes a tile of L. `above` reads the finished diagonal tile in the same columns.
  template <class Diagonal>
  static SS_INLINE void finish_lower(Tile& a, const Diagonal& above) {
    each([&](int k) {
      for_each([&](int i, int j) {
        if (j == k) a[i][k] = a[i][k] * above(k, k);
        if (j > k) a[i][j] = fma(-a[i][k], above(k, j), a[i][j]);
      });
    });
  }

  /// Finishes a tile of U. `beside` reads the finished diagonal tile in the same rows.
  template <class Diagonal>
  static SS_INLINE void finish_upper(Tile& a, const Diagonal& beside) {
    each([&](int k) {
      for_each([&](int i, int j) {
        if (i > k) a[i][j] = fma(-beside(i, k), a[k][j], a[i][j]);
      });
    });
  }

  static SS_INLINE void finish_diagonal(Tile& a) {
    each([&](int k) {
      a[k][k] = reciprocal(a[k][k]);
      for_each([&](int i, int j) {
        if (i > k && j == k) a[i][k] = a[i][k] * a[k][k];
        if (i > k && j > k) a[i][j] = fma(-a[i][k], a[k][j], a[i][j]);
      });
    });
  }
};

}  // namespace stiffsweep::kernel
