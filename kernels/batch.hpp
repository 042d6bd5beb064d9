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

/// Of several doubts about a system, the gravest counts. Those that no further solve can clear rank highest.
constexpr int gravity_of(Doubt doubt) {
  switch (doubt) {
    case Doubt::none: return 0;
    case Doubt::tiny_operand: return 1;
    case Doubt::not_a_number: return 2;
    case Doubt::instability: return 3;
    case Doubt::magnified: return 4;
    case Doubt::growth_below_atol: return 5;
    case Doubt::below_atol: return 6;
    case Doubt::summary: return 7;
    case Doubt::branch: return 8;
    case Doubt::accuracy: return 9;
    case Doubt::derivative: break;
  }
  return 10;
}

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
