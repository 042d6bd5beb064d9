// Defines a batch: the inputs, settings and result arrays that the host passes to one call of a kernel. These
// are all run-time values, so changing them causes no recompilation.
#pragma once

#include "kernels/control/settings.hpp"
#include "kernels/space/vectors.hpp"
#include "stiffsweep/status.hpp"

namespace stiffsweep::kernel {

/// An input says where the systems get the value of one parameter or one initial state.
struct Input {
  enum class Kind : int { from_model, uniform, varying };
  Kind kind;
  double value;          ///< The value that all systems share, if the kind is `uniform`.
  const double* values;  ///< The value of each system, if the kind is `varying`.
};

/// The log has a row (system, event, t, states) for each event that fires. If the log is full, `count` still
/// goes on past `capacity`. That tells the host to solve the batch again with a larger log.
struct EventLog {
  static constexpr int leading_columns = 3;  ///< This many columns come before the states.

  double* rows;
  unsigned long long* count;
  unsigned long long capacity;
};

/// These are the arrays that receive the results. src/job/result_fields.cpp describes each of them to the
/// host.
struct ResultPointers {
  double* values;     ///< The layout is [column][system][row].
  double* summaries;  ///< The layout is [summary][system].
  double* t_reached;
  Status* status;
  long long* counters;  ///< The layout is [counter][system].
  Doubt* doubts;
  double* next_steps;  ///< The step size for each cell's next call. Only a Stepper has this array.
};

/// A selection says which states and outputs are saved.
struct Selection {
  const int* column_of;  ///< The column of each state and then of each output, or -1 if it is not saved.
  int columns;
};

struct Batch {
  Settings settings;
  int systems;
  int stride;  ///< Each column of the results has room for this many systems.
  Selection selection;
  /// The inputs of the parameters and the tolerance slots come first, and then those of the states.
  const Input* inputs;
  ResultPointers results;
  EventLog events;
  /// The number of the next unclaimed system. This counter is the queue from which idle lanes are refilled.
  unsigned* next_system;
  void* benches;  ///< On a GPU, this may hold the GrowthBench of each thread's guards.
};

/// Returns the subject of the system with this number.
SS_INLINE const Subject& subject_of(int system, const Batch& batch) {
  const SubjectTables& records = batch.settings.records;
  return records.subjects[static_cast<int>(batch.inputs[records.input].values[system])];
}

/// If a system has several doubts, only the gravest one is kept. The doubts that no further solve can clear
/// rank highest. This constant packs the rank of each doubt into four bits, so that a kernel can look it up
/// with one shift.
constexpr unsigned long long packed_gravities = [] {
  constexpr Doubt ascending[doubt_count] = {Doubt::none,        Doubt::tiny_operand, Doubt::not_a_number,
                                            Doubt::instability, Doubt::magnified,    Doubt::growth_below_atol,
                                            Doubt::below_atol,  Doubt::level,        Doubt::summary,
                                            Doubt::branch,      Doubt::accuracy,     Doubt::derivative};
  unsigned long long bits = 0, rank = 0;
  for (const Doubt doubt : ascending) bits |= rank++ << 4 * static_cast<int>(doubt);
  return bits;
}();

constexpr unsigned gravity_of(Doubt doubt) { return packed_gravities >> 4 * static_cast<int>(doubt) & 0xFU; }

constexpr Doubt graver(Doubt a, Doubt b) { return gravity_of(a) > gravity_of(b) ? a : b; }

/// Notes a reason to distrust the systems numbered `id`.
template <class Mask, class Index>
SS_INLINE void raise_doubt(Mask lanes, Index id, Doubt reason, const Batch& batch) {
  for_each_lane(as_leader(lanes), [&](int lane) {
    Doubt& doubt = batch.results.doubts[lane_of(id, lane)];
    doubt = graver(doubt, reason);
  });
}

}  // namespace stiffsweep::kernel
