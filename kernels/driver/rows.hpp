// Writes the rows of a system's output into its batch.
#pragma once

#include "kernels/system.hpp"
#ifdef __CUDACC__
#include "kernels/driver/row_buffer.hpp"
#endif

namespace stiffsweep::kernel {

template <class P>
struct Rows {
  SS_TYPES_OF(P);

  Index id;  ///< of the system, within the batch
  Index next;
  Real next_time;  ///< on the clock; infinite if there is none

  SS_INLINE void start(Mask lanes, Index system, const Settings& settings) {
    id = select(lanes, system, id);
    if constexpr (!P::has_output_times) return;
    next = select(lanes, Index(0), next);
    next_time = select(lanes, Real(settings.save_at[0].as<Scalar>()), next_time);
  }

  /// Writes the rows before `reached`. One at that very time waits for the next step, and so follows any
  /// event there.
  template <class Path>
  SS_INLINE void write_within(Mask lanes, const System<P>& system, Real reached, const Path& path,
                              const Batch& batch) {
    for (lanes = lanes && next_time < reached; any(lanes); lanes = lanes && next_time < reached) {
      Vector y;
      const Real t = path(lanes, next_time, y);
      write(lanes, /*reached=*/true, system, t, y, batch);
    }
  }

  /// Writes the one row of end-only output, or all that remain: NaN for the times not reached.
  SS_INLINE void write_last(Mask lanes, const System<P>& system, Real clock, const Vector& y,
                            const Batch& batch) {
    const Settings& settings = batch.settings;
    const Real t = Real(settings.direction.as<Scalar>()) * clock;
    if constexpr (!P::has_output_times) return write(lanes, /*reached=*/true, system, t, y, batch);
    if (settings.save_count > 0) lanes = lanes && next < Index(settings.save_count);
    while (any(lanes)) {
      const Mask reached = settings.save_count == 0 || next_time <= clock;
      write(lanes, reached, system, t, y, batch);
      if (settings.save_count == 0) return;
      lanes = lanes && next < Index(settings.save_count);
    }
  }

 private:
  /// The lanes write more streams than a processor follows by itself, so each fetches its next cache line.
  static SS_INLINE void put(double* cell, double value) {
    *cell = value;
#ifndef __CUDACC__
    constexpr int doubles_in_line = 8;
    __builtin_prefetch(cell + doubles_in_line, /*for writing*/ 1);
#endif
  }

  /// Writes the next row, and moves on to the one after it. The lanes that have not `reached` it get NaN.
  SS_INLINE void write(Mask lanes, Mask reached, const System<P>& system, Real t, const Vector& y,
                       const Batch& batch) {
    Array<Real, P::states + P::outputs> row;
    P::output(t, y.data, system.constants.data, row.data + P::states);
    SS_UNROLL_SMALL
    for (int i = 0; i < P::states + P::outputs; ++i)
      row[i] = select(reached, i < P::states ? y[i] : row[i], Real(not_a_number<Scalar>()));
    const long long rows = batch.settings.save_count > 0 ? batch.settings.save_count : 1;
    for_each_lane(lanes, [&](int lane) {
      const int number = P::has_output_times ? lane_of(next, lane) : 0;
      const long long cell = rows * lane_of(id, lane) + number;
      if (P::has_output_times && batch.settings.save_count > 0) {
        set_lane(next, lane, number + 1);
        set_lane(next_time, lane, batch.settings.save_at[number + 1].as<Scalar>());
      }
#ifdef __CUDACC__
      if (P::has_output_times && rows > 1) return RowBuffer<P>(batch).put(row, cell, number + 1 == rows);
#endif
      SS_UNROLL_SMALL
      for (int i = 0; i < P::states + P::outputs; ++i) {
        if (const int column = batch.selection.column_of[i]; column >= 0)
          put(batch.results.values + column * rows * batch.stride + cell, lane_of(row[i], lane));
      }
    });
  }
};

}  // namespace stiffsweep::kernel
