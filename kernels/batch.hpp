// What the host tells a kernel at run time. Nothing here causes a recompilation.
#pragma once

#include "kernels/lanes/scalar.hpp"
#include "stiffsweep/status.hpp"

namespace stiffsweep::kernel {

/// A setting in both precisions, so that one layout serves both and no kernel converts in its loop.
struct Number {
  double f64;
  float f32;

  static constexpr Number of(double value) { return {value, static_cast<float>(value)}; }

  template <class Scalar>
  SS_INLINE Scalar as() const {
    if constexpr (sizeof(Scalar) == 8)
      return f64;
    else
      return f32;
  }
};

/// A GPU reads this many absolute tolerances from its arguments, and so needs no registers for them.
constexpr int inline_atols = 8;

/// What the guards derive from the tolerances.
struct GuardSettings {
  Number most_growth;          ///< the largest h |lambda| for an eigenvalue lambda in the right half-plane
  Number most_visible_growth;  ///< the same, while the error estimate is what limits the steps
  Number negligible_atols;     ///< a state below this many times its atol has few digits, or none
  Number probe_offset;         ///< the share of a step by which f is probed beside a singular point
  Number probe_weight;         ///< at most 1: lowers what the probes find, where rounding would swamp them
  Number summary_atol;
  bool thorough;  ///< the large blocks of the Jacobian are tested at each step, and not on a budget
};

/// Times are given on the *clock*, direction * t, which always runs forward.
struct Settings {
  Number direction, start, end;
  Number rtol;
  Number newton_floor;  ///< a correction below this many tolerances is rounding error
  Number step;          ///< the fixed step, or the first one; 0 to choose it
  Number max_step;
  Number summarize_from;
  Number first_atol[inline_atols];
  const Number* atol;     ///< for each state
  const Number* save_at;  ///< ascending, and closed by infinity
  int save_count;         ///< 0: one row, at the end
  int max_steps;
  GuardSettings guards;
  /// Rows of a time, and the values that the scheduled variables take then. The first is at the start, and
  /// the last at infinity.
  const double* schedule;
};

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
};

/// Notes a reason to distrust the systems numbered `id`.
template <class Mask, class Index>
SS_INLINE void raise_doubt(Mask lanes, Index id, Doubt reason, const Batch& batch) {
  for_each_lane(lanes, [&](int lane) {
    Doubt& doubt = batch.results.doubts[lane_of(id, lane)];
    if (reason > doubt) doubt = reason;
  });
}

}  // namespace stiffsweep::kernel
