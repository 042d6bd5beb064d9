// Lists the kinds of value that a system holds beside its states.
#pragma once

namespace stiffsweep::kernel {

/// A *slot* holds one number of a system that is constant during a step. A formula names a slot by its kind
/// and its number within that kind. A back end keeps all slots in one array, with the kinds in this order.
enum class Slot : int {
  /// A parameter of the model. The user gives its value, and an event may assign another.
  parameter,
  /// The relative tolerance, or a state's absolute tolerance, for the formulas that read it. Each pass sets
  /// these slots anew.
  tolerance,
  /// A nameless value that starts from a formula in the parameters, and that only jumps change.
  variable,
  /// A value that each row of the schedule sets, such as the rate of an infusion.
  scheduled,
  /// The value at which a discontinuous operation, such as a comparison, is held until the next restart.
  mode,
  /// The value that an event's condition must reach for the event to fire. It is infinite while the event is
  /// disarmed.
  level,
};

constexpr int slot_kinds = 6;

}  // namespace stiffsweep::kernel
