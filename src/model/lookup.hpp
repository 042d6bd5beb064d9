// Turns a function that is given by a table of points into a formula.
#pragma once

#include "model/definition.hpp"

namespace stiffsweep {

struct Lookup {
  Series points;  ///< Straight lines join these points.
  /// If this is true, the first and the last line go on beyond the ends. Otherwise the end values are kept.
  bool extends;
};

/// Returns a formula for the table's value at `x`. If x is a * t + b with numbers a > 0 and b, the points
/// become a series of the model, which is run-time data and needs no code. Otherwise they become part of the
/// formula.
NodeId look_up(Definition& model, const Lookup& table, NodeId x);

}  // namespace stiffsweep
