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

  /// Calls put(column, value) for each of those. A cell that cannot be advanced gets NaN for its first state,
  /// which ends its system at once.
  template <class Put>
  SS_INLINE void read(long long cell, const Put& put) const {
    int column = 0;
    const bool is_usable = for_each_given(cell, [&](double value) { put(column++, value); });
    const double hint = h.data ? h(cell) : 0;
    put(column, hint > 0 ? hint : 0);
    if (!is_usable) put(0, not_a_number<double>());
  }

  /// Takes over the results of the system with this number, unless that has failed.
  SS_INLINE void write(long long cell, const ResultPointers& results, long long system,
                       long long stride) const {
    const Status outcome = results.status[system];
    for (int k = 0; counters && k < counter_count; ++k)
      counters[cell * counter_count + k] = results.counters[k * stride + system];
    if (outcome > Status::stopped) {
      status[cell] = for_each_given(cell, [](double /*value*/) {}) ? outcome : Status::not_finite;
      return;
    }
    status[cell] = outcome;
    for (int i = 0; i < states; ++i) y(cell, i) = results.values[i * stride + system];
    if (h.data) h(cell) = results.next_steps[system];
  }

 private:
  /// Visits all columns but h, which is only a hint. Returns whether all are finite, and dt is not negative.
  template <class Visit>
  SS_INLINE bool for_each_given(long long cell, const Visit& visit) const {
    bool are_finite = true;
    const auto take = [&](double value) {
      are_finite = are_finite && is_finite(value);
      visit(value);
    };
    for (int i = 0; i < states; ++i) take(y(cell, i));
    for (int i = 0; i < states; ++i) take(source.data ? source(cell, i) : 0);
    for (int k = 0; k < inputs; ++k) take(x(cell, k));
    const double length = dt_of_cells.data ? dt_of_cells(cell) : dt;
    take(t);
    take(length);
    return are_finite && length >= 0;
  }
};

/// Consecutive cells, which are solved together.
struct CellBlock {
  CellArrays arrays;
  long long first;
  int count;
};

}  // namespace stiffsweep::kernel
