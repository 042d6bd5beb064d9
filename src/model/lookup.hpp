// Functions that are given by a table of points.
#pragma once

#include "model/definition.hpp"

namespace stiffsweep {

struct Lookup {
  Series points;  ///< joined by lines
  bool extends;   ///< the first and the last line go on; else the end values are kept
};

/// The table at `x`. Where x is the time, or a constant multiple and shift of it, the points become a series
/// of the model, which is data. Otherwise they become part of the formula.
NodeId look_up(Definition& model, const Lookup& table, NodeId x);

}  // namespace stiffsweep
