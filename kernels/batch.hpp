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
  Number most_hidden_growth;   ///< the same for a hidden mode that is found too late, and then costs a second
                               ///< solve
  Number most_growth_at_rest;  ///< the factors of e by which resting states may grow without a doubt
  Number negligible_atols;     ///< a state below this many times its atol has few digits, or none
  Number least_tolerances;     ///< so has a distance of fewer tolerances than this
  Number probe_offset;         ///< the share of a step by which f is probed beside a singular point
  Number probe_weight;         ///< at most 1: lowers what the probes find, where rounding would swamp them
  Number summary_atol;
  /// A *remnant* is a state that could feed its own growth, and has sunk far below its atol. A pass may keep
  /// these alive, and so bound them from above. Their growth then raises a doubt only if they come back.
  bool keeps_remnants;
  bool thorough;  ///< the large blocks of the Jacobian are tested at each step, and not on a budget
};

/// Times are given on the *clock*, direction * t, which always runs forward.
struct Settings {
  Number direction, start, end;
  Number rtol;
  Number newton_floor;  ///< a correction below this many tolerances is rounding error
  Number step;          ///< the fixed step, or the first one; 0 to choose it
  Number max_step;
  /// A step that anything but its error limits is shortened to this share, so that a second solve differs
  /// from the first in every step.
  Number step_share;
  Number summarize_from;
  Number rtol_of_ties, atol_of_ties;  ///< Peaks within these tie. They are the same in all passes.
  Number first_atol[inline_atols];
  const Number* atol;     ///< for each state
  const Number* save_at;  ///< ascending, and closed by infinity
  int save_count;         ///< 0: one row, at the end
  int max_steps;
  Number renewing_span;  ///< A system that covers this much with max_steps attempts gets as many again.
  GuardSettings guards;
  /// For the start, and then for each stop, this has pairs of the number of a scheduled slot and its new
  /// value, by rising number. A slot that keeps its value is left out. The last pair of a stop has the number
  /// after those of the slots, and the time of the next stop, or infinity.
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
  for_each_lane(lanes, [&](int lane) {
    Doubt& doubt = batch.results.doubts[lane_of(id, lane)];
    doubt = graver(doubt, reason);
  });
}

}  // namespace stiffsweep::kernel
