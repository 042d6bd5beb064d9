// Reads the kinds of summary that --reduce offers.
#pragma once

#include <string>

#include "kernels/control/summary_kinds.hpp"

namespace stiffsweep {

/// One item of --reduce, such as max:v or above:v@0.5.
struct Reduction {
  /// The name of the kind, such as "max".
  std::string name;
  kernel::SummaryKind kind;
  /// Whether the quantity is negated, since a minimum is found as the peak of the negated quantity.
  bool negates = false;
  std::string quantity;
  double level = 0;

  /// Reads one item. Throws an InputError if it is malformed, or its kind is unknown.
  static Reduction parse(const std::string& text);
};

}  // namespace stiffsweep
