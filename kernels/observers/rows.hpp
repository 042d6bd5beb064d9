// Defines the observer that writes the rows of a system's output into its batch.
#pragma once

#include "kernels/control/standing.hpp"
#include "kernels/control/step_size.hpp"
#include "kernels/observers/observer.hpp"
#ifdef __CUDACC__
#include "kernels/observers/row_buffer.hpp"
#endif

namespace stiffsweep::kernel {

template <class P>
struct Rows {
  SS_TYPES_OF(P);

  Index next;      ///< The position in Settings::save_at of the next row's time.
  Real next_time;  ///< The time of the next row on the clock, or infinity if no row is left.
  /// The position in Settings::save_at that corresponds to row 0 of the results, even if the subject has no
  /// such row.
  Optional<P::has_subjects, Index> place_of_first;

  SS_INLINE void start(const Beginning<P>& beginning, const Batch& batch) {
    if constexpr (!P::has_output_times) return;
    next = select(beginning.lanes, Index(0), next);
    next_time = select(beginning.lanes, Real(batch.settings.save_at[0].as<Scalar>()), next_time);
    if (!P::has_subjects) return;
    for_each_lane(beginning.lanes, [&](int lane) {
      const Subject& subject = subject_of(lane_of(beginning.id, lane), batch);
      set_lane(next, lane, subject.first_time);
      set_lane(next_time, lane, batch.settings.save_at[subject.first_time].as<Scalar>());
      set_lane(*place_of_first, lane, subject.first_time - subject.first_row);
    });
  }

  SS_INLINE Mask looks_before(Real clock) const { return next_time < clock; }

  /// Writes the rows that lie before the end of the passage. A row at exactly that time waits for the next
  /// step, and so shows the state after any event there.
  template <class Path>
  SS_INLINE void observe(const Passage<P, Path>& passage, const Batch& batch) {
    if constexpr (!P::has_output_times) return;
    const Path& path = passage.path;
    for (Mask lanes = passage.lanes && next_time - path.origin < passage.rows_to; any(lanes);
         lanes = lanes && next_time - path.origin < passage.rows_to) {
      Vector y;
      // A row that has waited for a restart lies a moment before the step.
      const Real t = path(lanes, max(next_time - path.origin, path.from), y);
      write(lanes, /*reached=*/true, passage.id, path.context.system, t, y, batch);
    }
  }

  /// Writes the rows that have the same time as the stop at this `place` in the schedule, but must come
  /// before it. An example is a trough that is measured at the time of a dose.
  SS_INLINE void precede_stop(Mask lanes, Index place, Index id, const System<P>& system, Real t,
                              const Vector& y, const Batch& batch) {
    for (;;) {
      Index awaited = -1;
      for_each_lane(lanes, [&](int lane) {
        set_lane(awaited, lane, batch.settings.records.stop_after_row[lane_of(next, lane)]);
      });
      lanes = lanes && awaited == place;
      if (!any(lanes)) return;
      write(lanes, /*reached=*/true, id, system, t, y, batch);
    }
  }

  /// Writes the one row of an end-only run, or else all rows that remain. The rows of times that the system
  /// has not reached get NaN.
  SS_INLINE void finish(const Ending<P>& end, const Batch& batch) {
    const int count = P::has_output_times ? batch.settings.save_count : 0;
    Mask lanes = count > 0 ? end.lanes && is_finite(next_time) : end.lanes;
    while (any(lanes)) {
      const Mask reached = count == 0 || next_time <= end.clock + moment(end.clock);
      write(lanes, reached, end.id, end.system, end.t, end.y, batch);
      if (count == 0) return;
      lanes = lanes && is_finite(next_time);
    }
  }

 private:
  using Outputs = Array<Real, P::outputs>;

  /// Stores a value, and prefetches the next cache line of its column. The lanes write more streams than a
  /// processor's own prefetcher can follow.
  static SS_INLINE void put(double* cell, double value) {
    *cell = value;
#ifndef __CUDACC__
    constexpr int doubles_in_line = 8;
    __builtin_prefetch(cell + doubles_in_line, /*for writing*/ 1);
#endif
  }

  /// Raises a doubt if a saved output magnifies a state that is too far below atol to have correct digits, as
  /// 1e12 * x may. It moves such states by about their atol, and looks at how much the outputs change.
  static SS_SHARED void try_outputs(Mask lanes, Index id, const System<P>& system, Real t, const Vector& y,
                                    const Outputs& outputs, const Batch& batch) {
    Vector moved = y;
    Real largest = 0;
    SS_FOR_OWN(state, P::states) {
      const int i = original_state<P>(state);
      if (i < 0) continue;
      const Real move = trial_move(y[state], i, atol_of<P>(state, batch.settings), batch.settings);
      moved[state] = y[state] + move;
      largest = max(move, largest);
    }
    largest = team_max(largest);
    if (!any(lanes && largest > Real(0))) return;
    Outputs tried;
    P::output(t, moved.data, system.constants.data, tried.data);
    Mask is_magnified = false;
    SS_FOR_OWN(k, P::outputs) {
      if (batch.selection.column_of[P::states + k] >= 0)
        is_magnified = is_magnified || has_magnified_move(outputs[k], tried[k], largest);
    }
    raise_doubt(lanes && team_any(is_magnified), id, Doubt::tiny_operand, batch);
  }

  /// Writes the next row, and moves on to the one after it. The lanes that have not `reached` it get NaN.
  SS_SHARED void write(Mask lanes, Mask reached, Index id, const System<P>& system, Real t, const Vector& y,
                       const Batch& batch) {
    Outputs outputs;
    P::output(t, y.data, system.constants.data, outputs.data);
    if (P::plan().guarded && P::outputs > 0) try_outputs(lanes && reached, id, system, t, y, outputs, batch);
    const auto as_result = [&](Real value) {
      return select(reached, with_plain_nan(value), Real(not_a_number<Scalar>()));
    };
    Vector states;
    SS_FOR_OWN(i, P::states) states[i] = as_result(y[i]);
    SS_FOR_OWN(k, P::outputs) outputs[k] = as_result(outputs[k]);
    const long long rows = batch.settings.save_count > 0 ? batch.settings.save_count : 1;
    Index number = P::has_output_times ? next : Index(0);
    if (P::has_subjects) number = number - *place_of_first;
    if (P::has_output_times && batch.settings.save_count > 0) {
      next = select(lanes, next + Index(1), next);
      const Number* const times = batch.settings.save_at;
      next_time = gather(lanes, next_time,
                         [&](int lane) { return times[lane_of(next, lane)].template as<Scalar>(); });
    }
    const auto cell = [&](int lane) { return rows * lane_of(id, lane) + lane_of(number, lane); };
#ifdef __CUDACC__
    if constexpr (buffers_rows<P>) {
      if (lanes && rows > 1)
        return RowBuffer<P>(batch).put(joined(states, outputs), cell(0), number + 1 == rows);
    }
#endif
    const auto put_selected = [&](int variable, Real value) {
      const int column = batch.selection.column_of[variable];
      if (column < 0) return;
      double* const cells = batch.results.values + column * rows * batch.stride;
      for_each_lane(lanes, [&](int lane) { put(cells + cell(lane), lane_of(value, lane)); });
    };
    SS_FOR_OWN(i, P::states) put_selected(i, states[i]);
    SS_FOR_OWN(k, P::outputs) put_selected(P::states + k, outputs[k]);
  }
};

}  // namespace stiffsweep::kernel
