// What the parts of a schedule share: the acts that they put on it, and the slots that they set.
#pragma once

#include <limits>

#include "model/definition.hpp"
#include "model/term.hpp"

namespace stiffsweep {

/// Something that happens to a system at a time that is known in advance.
struct Act {
  enum class Kind : std::uint8_t {
    knot,             ///< A series bends.
    covariate,        ///< The covariate `target` takes the `value`.
    reset,            ///< The states start afresh.
    bolus,            ///< The route `target` gets the amount `value`.
    infusion,         ///< It gets the rate `value` on top of what it has.
    end_of_infusion,  ///< It loses that again.
    timed_dose,       ///< A dose whose time is a formula would come now, if its shift were 0.
    measurement,      ///< The column `target` is compared with the `value`.
    observation,      ///< A row of the results is written.
  };
  /// Acts of one time take place in their `order`. That of a record is its row, counted from 1.
  static constexpr std::uint32_t first = 0, last = std::numeric_limits<std::uint32_t>::max();

  double time;  ///< It is on the clock.
  Kind kind;
  std::uint32_t order = first, target = 0;
  std::uint32_t infusion = 0;  ///< The two acts of an infusion share this number.
  double value = 0, sigma = 0;
};

/// The values of all scheduled slots at a stop.
using SlotRow = std::vector<double>;

struct ScheduledSlot {
  Term term{};
  std::size_t number = 0;

  static ScheduledSlot add_to(Definition& model) {
    const NodeId leaf = model.add_scheduled();
    return {{&model.graph, leaf}, model.scheduled - 1};
  }
};

}  // namespace stiffsweep
