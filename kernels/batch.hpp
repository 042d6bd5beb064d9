// What the host tells a kernel at run time. Nothing here causes a recompilation.
#pragma once

#include "kernels/control/settings.hpp"
#include "kernels/space/vectors.hpp"
#include "stiffsweep/status.hpp"

namespace stiffsweep::kernel {

/// A parameter or an initial value of each system.
struct Input {
  enum class Kind : int { from_model, uniform, varying };
  Kind kind;
  double value;          ///< if uniform
  const double* values;  ///< if varying
};

/// Rows of (system, event, t, states). `count` goes on past `capacity`, which tells the host to try again.
struct EventLog {
  static constexpr int leading_columns = 3;  ///< before the states

  double* rows;
  unsigned long long* count;
  unsigned long long capacity;
};

/// Where the results go. src/job/result_fields.cpp describes each of these to the host.
struct ResultPointers {
  double* values;     ///< [column][system][row]
  double* summaries;  ///< [summary][system]
  double* t_reached;
  Status* status;
  long long* counters;  ///< [counter][system]
  Doubt* doubts;
  double* next_steps;  ///< Only the cells of a Stepper have these.
};

/// The states and outputs that are kept.
struct Selection {
  const int* column_of;  ///< for each state, and then each output; -1 to leave it out
  int columns;
};

struct Batch {
  Settings settings;
  int systems;
  int stride;  ///< the systems for which each column of the results has room
  Selection selection;
  const Input* inputs;  ///< the parameters, then the states
  ResultPointers results;
  EventLog events;
  unsigned* next_system;  ///< the queue from which lanes refill
  void* benches;          ///< On a GPU, each thread may have its guards' GrowthBench here.
};

/// Returns the subject of the system with this number.
SS_INLINE const Subject& subject_of(int system, const Batch& batch) {
  const SubjectTables& records = batch.settings.records;
  return records.subjects[static_cast<int>(batch.inputs[records.input].values[system])];
}

/// Of several doubts about a system, the gravest counts. Those that no further solve can clear rank highest.
/// The ranks are packed into four bits each, which a kernel looks up by one shift.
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
