// This file defines the tolerances, times and limits that all systems of a solve share. They are run-time
// values, so changing them causes no compilation. src/job/pass.cpp computes them.
#pragma once

#include "kernels/lanes/portability.hpp"

namespace stiffsweep::kernel {

/// A setting in both precisions. Kernels in doubles and in floats can then share one layout, and neither has
/// to convert in its loop.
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

/// The limits of the guards that depend on the tolerances or on the pass. The *rate* of a mode is |h lambda|,
/// where lambda is its eigenvalue. standing.hpp says when a state *has digits* or *rests*.
struct GuardSettings {
  /// The largest rate that a growing mode may have in a step whose error estimate does not see the mode.
  Number most_growth;
  /// The largest rate that a growing mode may have while the error estimate is what limits the steps.
  Number most_visible_growth;
  /// The largest rate that a hidden mode may have in a step that is tested only afterwards. A higher rate
  /// costs a second solve.
  Number most_hidden_growth;
  /// Resting states may grow by this many factors of e without raising a doubt.
  Number most_growth_at_rest;
  /// A state below this many times its atol is negligible: it has few correct digits, or none.
  Number negligible_atols;
  /// A distance from an equilibrium has no digits if it is below this many tolerances.
  Number least_tolerances;
  /// The probes of f are offset from a singular point by this share of the step.
  Number probe_offset;
  /// The error that the probes find is multiplied by this. It is 1 unless rounding errors would swamp the
  /// probes, and then less.
  Number probe_weight;
  /// The absolute tolerance of the summarized quantities.
  Number summary_atol;
  /// Whether this pass keeps remnants alive. A *remnant* is a state that could feed its own growth, and has
  /// sunk far below its atol. Keeping it alive means holding it at a small share of atol, which bounds its
  /// true value from above. Growth among remnants then raises a doubt only if one of them comes back to a
  /// size that matters (see comes_back() in standing.hpp).
  bool keeps_remnants;
  /// Whether the large blocks of the Jacobian are tested for growth at each step. Otherwise they are tested
  /// only now and then, as kernels/guards/growth_budget.hpp explains.
  bool thorough;
};

/// A *subject* is one ID of a table of records. It has its own interval, schedule and output times.
struct Subject {
  Number start, end;
  /// The index in Settings::schedule at which the subject's changes begin.
  int first_change;
  /// The index in Settings::save_at at which the subject's output times begin. They end with infinity.
  int first_time;
  /// The row of the results that belongs to the subject's first output time.
  int first_row;
};

struct SubjectTables {
  const Subject* subjects;
  /// A row may have the time of a dose and yet be meant to precede it, as the measurement of a trough is. For
  /// each entry of Settings::save_at, this holds the position in the schedule of the stop that the row
  /// precedes in that way, or -1.
  const int* stop_after_row;
  /// The index of the batch's input that holds the number of each system's subject.
  int input;
};

/// Times are given on the *clock*, direction * t, which always runs forward.
struct Settings {
  Number direction, start, end;
  Number rtol;
  Number newton_floor;  ///< A Newton correction below this many tolerances is rounding error.
  Number step;  ///< The fixed step, or else the first step. With 0, the solver chooses the first step.
  Number max_step;
  /// A step that is limited by anything other than its error is shortened to this share of that limit. The
  /// share is below 1 in a solve that checks another one, so that the two differ in every step.
  Number step_share;
  /// The summaries cover this window of time. summarize_to is infinite if the window lasts to the end.
  Number summarize_from, summarize_to;
  /// Peaks that agree within these tolerances count as equally high (see ties.hpp). They are the same in all
  /// passes.
  Number rtol_of_ties, atol_of_ties;
  /// A copy of the first entries of `atol`.
  Number first_atol[inline_atols];
  const Number* atol;     ///< The absolute tolerance of each state.
  const Number* save_at;  ///< The output times in ascending order, followed by infinity.
  int save_count;         ///< The number of output times. With 0, there is one row, at the end.
  int max_steps;
  /// A system that has covered at least this much time with its max_steps attempts gets as many attempts
  /// again.
  Number renewing_span;
  GuardSettings guards;
  /// The changes of the scheduled slots, first at the start and then at each stop. Each change is a pair of a
  /// slot's number and its new value, and the pairs of one stop are sorted by that number. A slot that keeps
  /// its value is left out. Each stop ends with a pair whose number follows those of the slots, and whose
  /// value is the time of the next stop, or infinity.
  const double* schedule;
  /// The index in `schedule` at which the pairs of the start begin. Lists of timed doses may lie before them.
  int first_change;
  /// The level of each summary. Only the kinds of summary in levels.hpp read it.
  const Number* levels;
  SubjectTables records;
};

}  // namespace stiffsweep::kernel
