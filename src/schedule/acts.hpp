// Defines what the parts of a schedule share: the acts that they put on it, and the slots that they set.
// schedule.hpp explains what a schedule is.
#pragma once

#include <limits>

#include "model/definition.hpp"
#include "model/term.hpp"

namespace stiffsweep {

/// An act is something that happens to a system at a time that is known in advance.
struct Act {
  enum class Kind : std::uint8_t {
    knot,             ///< A series reaches one of its knots.
    covariate,        ///< The covariate `target` takes the `value`.
    reset,            ///< The states go back to their initial values.
    bolus,            ///< The route `target` (see dosing.hpp) gets the amount `value` at once.
    infusion,         ///< The rate of infusion of the route `target` rises by `value`.
    end_of_infusion,  ///< The rate of infusion of the route `target` falls by `value` again.
    timed_dose,       ///< A dose whose time is a formula would come now, if its shift were 0.
    measurement,      ///< The column `target` is compared with the `value`.
    observation,      ///< A row of the results is written.
  };
  /// Acts of the same time take place in ascending `order`. The order of a record's acts is its row, counted
  /// from 1.
  static constexpr std::uint32_t first = 0, last = std::numeric_limits<std::uint32_t>::max();

  double time;  ///< The time is measured on the clock (see run_clock.hpp).
  Kind kind;
  std::uint32_t order = first, target = 0;
  std::uint32_t infusion = 0;  ///< The start and the end of one infusion share this number.
  double value = 0, sigma = 0;
};

/// A row holds the values of all scheduled slots at one stop.
using SlotRow = std::vector<double>;

/// A scheduled slot has a leaf for use in formulas, and a number, which is its index in a SlotRow.
struct ScheduledSlot {
  Term term{};
  std::size_t number = 0;

  static ScheduledSlot add_to(Definition& model) {
    const NodeId leaf = model.add_scheduled();
    return {{&model.graph, leaf}, model.scheduled - 1};
  }
};

}  // namespace stiffsweep
