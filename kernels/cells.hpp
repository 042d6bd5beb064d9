// Describes the arrays that a host program passes to a Stepper, and moves cells between those arrays and the
// columns of a batch. The same code runs on the host and on a GPU.
#pragma once

#include "kernels/batch.hpp"

namespace stiffsweep::kernel {

/// This is a view of an array that has a row for each cell. The array is absent if `data` is null. The
/// strides count elements, not bytes.
template <class T>
struct Strided {
  T* data;
  long long cell_stride, column_stride;

  SS_INLINE T& operator()(long long cell, int column = 0) const {
    return data[cell * cell_stride + column * column_stride];
  }
};

/// These are the arguments of one call of a Stepper. docs/stepping.md describes them.
struct CellArrays {
  Strided<double> y, h;
  Strided<const double> source, x, dt_of_cells;
  double t, dt;
  Status* status;
  long long* counters;  ///< The layout is [cell][counter]. The pointer is null if no counters are wanted.
  int states, inputs;

  /// Returns the number of parameters that a cell has when it is solved as a system. They are, in this order,
  /// its states, its sources, its inputs, t, dt and h.
  SS_INLINE int columns() const { return 2 * states + inputs + 3; }

  /// Calls put(column, value) for each of those parameters. A cell with a value that is not finite, or with a
  /// negative dt, cannot be advanced. It gets an empty interval, and a negative step size to mark it. Since
  /// the cell takes no step, the mark comes back unchanged, and write() reports the failure.
  template <class Put>
  SS_INLINE void read(long long cell, const Put& put) const {
    int column = 0;
    const double length = dt_of_cells.data ? dt_of_cells(cell) : dt;
    bool is_usable = is_finite(length) && length >= 0;
    const auto take = [&](double value) {
      is_usable = is_usable && is_finite(value);
      put(column++, value);
    };
    for (int i = 0; i < states; ++i) take(y(cell, i));
    for (int i = 0; i < states; ++i) take(source.data ? source(cell, i) : 0);
    for (int k = 0; k < inputs; ++k) take(x(cell, k));
    take(t);
    // A hint below this share of the interval is ignored, since the steps would take longer to grow from it
    // than from a cold start.
    constexpr double least_share = 1e-18;
    const double hint = h.data && h(cell) > least_share * length ? h(cell) : 0;
    put(column, is_usable ? length : 0);
    put(column + 1, is_usable ? hint : -1);
  }

  /// Copies the results of a system into its cell. The status and the counters are always written, but y and
  /// h only if the system has not failed. Returns true if it has failed.
  SS_INLINE bool write(long long cell, const ResultPointers& results, long long system,
                       long long stride) const {
    for (int k = 0; counters && k < counter_count; ++k)
      counters[cell * counter_count + k] = results.counters[k * stride + system];
    const Status outcome = results.next_steps[system] < 0 ? Status::not_finite : results.status[system];
    status[cell] = outcome;
    if (outcome > Status::stopped) return true;
    for (int i = 0; i < states; ++i) y(cell, i) = results.values[i * stride + system];
    if (h.data) h(cell) = results.next_steps[system];
    return false;
  }
};

/// A block is a range of consecutive cells that are solved together.
struct CellBlock {
  CellArrays arrays;
  long long first;
  int count;
};

}  // namespace stiffsweep::kernel
