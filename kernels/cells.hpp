// The arrays of a Stepper's caller, and how cells move between those and the columns of a batch. The same
// code runs on the host and on a GPU.
#pragma once

#include "kernels/batch.hpp"

namespace stiffsweep::kernel {

/// An array with a row for each cell. It is absent if `data` is null. The strides count elements.
template <class T>
struct Strided {
  T* data;
  long long cell_stride, column_stride;

  SS_INLINE T& operator()(long long cell, int column = 0) const {
    return data[cell * cell_stride + column * column_stride];
  }
};

struct CellArrays {
  Strided<double> y, h;
  Strided<const double> source, x, dt_of_cells;
  double t, dt;
  Status* status;
  long long* counters;  ///< They lie as [cell][counter], or are absent.
  int states, inputs;

  /// A cell is a system that has all of these as its parameters, in this order: its states, its sources, its
  /// inputs, t, dt and h.
  SS_INLINE int columns() const { return 2 * states + inputs + 3; }

  /// Calls put(column, value) for each of those. A cell that cannot be advanced gets an empty interval, and a
  /// negative step size as its mark. Since it takes no step, that comes back unchanged.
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
    // To climb from a shorter hint would take longer than a cold start.
    constexpr double least_share = 1e-18;
    const double hint = h.data && h(cell) > least_share * length ? h(cell) : 0;
    put(column, is_usable ? length : 0);
    put(column + 1, is_usable ? hint : -1);
  }

  /// Writes the status and the counters of the system with this number, and its y and h unless it has failed.
  /// Returns whether it has.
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

/// Consecutive cells, which are solved together.
struct CellBlock {
  CellArrays arrays;
  long long first;
  int count;
};

}  // namespace stiffsweep::kernel
