// Bounds what time alone may still do to a system that is at rest.
#pragma once

#include "model/equations.hpp"

namespace stiffsweep {

/// While the states rest, over the time that remains: how much each rate may change, and then 1 if a switch
/// or an event may come. The formulas read that time as SpanInputs::length().
std::vector<NodeId> changes_to_come(Equations& equations);

}  // namespace stiffsweep
