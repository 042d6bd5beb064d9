// The tolerances, times and limits that all systems of a solve share. They are values, and cause no
// compilation.
#pragma once

#include "kernels/lanes/portability.hpp"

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

/// A *subject* is one ID of a table of records. It has its own interval, schedule and output times.
struct Subject {
  Number start, end;
  int first_change;  ///< Its part of Settings::schedule begins here.
  int first_time;    ///< Its output times begin here in Settings::save_at, and are closed by infinity.
  int first_row;     ///< The first of them belongs to this row of the results.
};

struct SubjectTables {
  const Subject* subjects;
  /// A trough is measured at the time of a dose, and yet before it. For each entry of Settings::save_at, this
  /// has the place in the schedule of a stop that the row precedes in that way, or -1.
  const int* stop_after_row;
  int input;  ///< The input with this number holds the number of each system's subject.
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
  Number summarize_from, summarize_to;  ///< The second is infinite for a window that lasts to the end.
  Number rtol_of_ties, atol_of_ties;    ///< Peaks within these tie. They are the same in all passes.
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
  int first_change;      ///< The pairs of the start begin here. Lists of timed doses may lie before them.
  const Number* levels;  ///< Each summary has one, which counts only for the kinds in levels.hpp.
  SubjectTables records;
};

}  // namespace stiffsweep::kernel
