// The kinds of summary that --reduce offers.
#pragma once

#include <string>

#include "kernels/control/summary_kinds.hpp"

namespace stiffsweep {

/// One item of --reduce, such as max:v or above:v@0.5.
struct Reduction {
  std::string name;  ///< It is that of its kind.
  kernel::SummaryKind kind;
  bool negates = false;  ///< A minimum is found as the peak of the negated quantity.
  std::string quantity;
  double level = 0;

  /// Throws an InputError.
  static Reduction parse(const std::string& text);
};

}  // namespace stiffsweep
